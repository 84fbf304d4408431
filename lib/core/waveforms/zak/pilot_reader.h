#pragma once

#include "core/waveforms/zak/frame.h"

namespace gr::zakotfs {

/// Reads h_eff[k,l] from the pilot strip (arXiv 2601.15602, equation 33).
/// Each of Q interleaved pilots sees the Q Doppler aliases with other phases, which separates them.
class PilotReader : public ChannelEstimator {
public:
    explicit PilotReader(std::shared_ptr<const ZakFrame> frame);
    float estimate(const Observation& frame, float noise, Span<Sample> taps) override;
    /// The taps of one delay, for the frame's `read_dopplers`, times `scale`.
    void read(Span<const Sample> grid, int delay, float scale, Sample* row) const;
    /// The variance of a tap's error, over the noise's.
    float noise_gain() const { return d_noise_gain; }

private:
    std::shared_ptr<const ZakFrame> d_frame;
    float d_noise_gain;
    std::vector<Sample> d_weights; ///< of each pilot's cell, for each Doppler tap
};

/// Applies one Wiener gain to all taps, so that the LLRs are not overconfident. `error` is the
/// energy of their estimation error. Returns the effective noise variance, which includes that
/// error.
float discount_error(const ZakFrame& frame, Span<Sample> taps, float error, float noise);

} // namespace gr::zakotfs
