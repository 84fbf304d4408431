#pragma once

#include "core/waveforms/zak/frame.h"

namespace gr::zakotfs {

/// The effective channel, which includes both filters: h_eff of arXiv 2601.15602, equation 22.
class EffectiveChannel {
public:
    explicit EffectiveChannel(std::shared_ptr<const ZakFrame> frame);

    /// The delay pulse through its matched filter, `bins` from the peak.
    double response(double bins) const;
    /// Row `delay` of h_eff, for a gain that is `track[i]` when pulse window.first + i is sent.
    void taps_of_track(int delay, Span<const Sample> track, Span<Sample> row) const;
    /// All of h_eff, with time counted from the first sample of the frame's window.
    void taps_of_paths(Span<const Path> paths, Span<Sample> taps) const;

private:
    std::shared_ptr<const ZakFrame> d_frame;
    std::vector<float> d_response;
    Fft d_fft;
};

} // namespace gr::zakotfs
