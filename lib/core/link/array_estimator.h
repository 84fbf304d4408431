#pragma once

#include "core/kernels/antennas.h"

namespace gr::zakotfs {

/// One frame's channel estimate.
struct ChannelEstimate {
    Span<const Sample> taps;
    Span<const float> noises; ///< each antenna's variance of noise and estimation error
};

/// Estimates the channels of all of a receiver's antennas.
class ArrayEstimator {
public:
    virtual ~ArrayEstimator() = default;
    virtual void begin_burst() {}
    /// As ChannelEstimator::estimate, with a result for each antenna in `noises`.
    virtual void estimate(const Observation& frame, float noise, Span<Sample> taps,
                          Span<float> noises) = 0;
};

/// One of the waveform's estimators for each antenna.
std::unique_ptr<ArrayEstimator> estimator_for_each_antenna(const Waveform& waveform, Timing timing);

/// Demodulates the windows of all antennas, which lie one after the other.
Observation demodulate_antennas(FrameDemodulator& demodulator, size_t antennas,
                                Span<const Sample> windows, Span<Sample> grids,
                                Span<Sample> unfolded);

} // namespace gr::zakotfs
