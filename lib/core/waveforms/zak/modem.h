#pragma once

#include "core/kernels/decimator.h"
#include "core/kernels/pulse_filter.h"
#include "core/waveforms/zak/frame.h"

namespace gr::zakotfs {

/// Equations 15 to 17 of arXiv 2601.15602 for a separable pulse: inverse Zak transform, periodic
/// extension, the time window w2, and the delay pulse W1 as an interpolating filter.
class ZakModulator : public FrameModulator {
public:
    explicit ZakModulator(std::shared_ptr<const ZakFrame> frame);
    void modulate(Span<const Sample> symbols, Span<Sample> window) override;

private:
    std::shared_ptr<const ZakFrame> d_frame;
    PulseFilter d_filter;
    AlignedVector<Sample> d_grid;
    AlignedVector<Sample> d_samples;
    AlignedVector<Sample> d_pulses;
};

/// Equations 18, 20 and 23, the adjoint: matched filter, window, fold, Zak transform.
class ZakDemodulator : public FrameDemodulator {
public:
    explicit ZakDemodulator(std::shared_ptr<const ZakFrame> frame);
    void demodulate(Span<const Sample> window, Span<Sample> grid, Span<Sample> unfolded) override;

private:
    std::shared_ptr<const ZakFrame> d_frame;
    PulseFilter d_filter;
    std::optional<FftDecimator> d_decimator; ///< in its place, for a long pulse
    AlignedVector<Sample> d_samples;
};

} // namespace gr::zakotfs
