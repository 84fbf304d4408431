#pragma once

#include "core/waveforms/zak/effective_channel.h"

namespace gr::zakotfs {

// What the best receiver assumes of a channel before it has seen it. All of it follows from the
// link's stated limits. Faint skirts beyond them leave room for what the receiver then observes.

/// A flat band of Doppler shifts about zero.
struct DopplerBand {
    double reach; ///< Doppler bins
    double share; ///< of the power
};
std::vector<DopplerBand> doppler_prior(const ZakFrame& frame, Timing timing);

/// The covariance of the taps in `frame.tap_delays`, row by row: an exponential delay profile
/// through the pulse. The paths' total power is 1.
std::vector<double> delay_prior(const ZakFrame& frame, const EffectiveChannel& channel,
                                Timing timing);

/// With this many delay bins paths are told apart, and each tap is best learned by itself.
inline bool resolves_paths(const ZakFrame& frame) { return frame.spread_bins > 8; }

/// Tightens a prior by what has been observed. Coefficient (i, j) of a channel is taken to have
/// the variance a_i b_j, where the prior said 1; this finds a and b by MacKay's fixed point.
class SeparableVariances {
public:
    SeparableVariances(size_t rows, size_t columns);

    void reset();
    /// Each coefficient was seen `count` times with this mean power, in noise of variance 1,
    /// through this power gain.
    void learn(const float* powers, const float* gains, float count, int passes);
    float operator()(size_t row, size_t column) const { return d_rows[row] * d_columns[column]; }

private:
    std::vector<float> d_rows, d_columns;
    std::vector<float> d_found, d_expected; ///< for each column
};

} // namespace gr::zakotfs
