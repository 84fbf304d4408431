#pragma once

#include "core/sync/sync_kernels.h"

namespace gr::zakotfs {

/// Resamples a frame's window from a stream with a polyphase interpolator, which corrects timing
/// and clock offset, and removes the DC offset and the CFO from it.
class FrameExtractor {
public:
    /// `occupancy` is the part of the sample rate that the signal can lie in.
    explicit FrameExtractor(double occupancy);

    /// Samples that it reads on each side of the window.
    size_t margin() const { return d_taps / 2 + 1; }
    /// window[m] = (x(position + m stride) - dc) gain exp(-j 2 pi frequency m)
    void extract(const Sample* samples, double position, double stride, Sample dc, Sample gain,
                 double frequency, Span<Sample> window);
    /// The part of white noise's power that the last window let through.
    float noise_gain() const { return d_noise_gain; }

private:
    size_t d_taps;
    std::vector<float> d_bank;
    PlanarRows d_tone;
    PairedFactors d_carrier; ///< the same tone, over one chunk
    float d_noise_gain = 1;
};

} // namespace gr::zakotfs
