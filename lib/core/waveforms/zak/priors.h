#pragma once

#include "core/waveforms/zak/effective_channel.h"

namespace gr::zakotfs {

// The `best` receiver's channel priors, which follow from the link's stated delay and Doppler
// spreads. Weak tails beyond them let the estimator adapt to a channel that exceeds them.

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

/// Whether the delay resolution separates the paths, so that each tap gets its own prior variance.
inline bool resolves_paths(const ZakFrame& frame) { return frame.spread_bins > 8; }

/// Sparse Bayesian learning of a separable prior. Coefficient (i, j), of variance 1 in the fixed
/// prior, is given the variance a_i b_j. MacKay's fixed-point iteration fits a and b to the
/// observations.
class SeparableVariances {
public:
    SeparableVariances(size_t rows, size_t columns);

    void reset();
    /// `powers` holds each coefficient's mean observed power over `count` frames, for a noise
    /// variance of 1, and `gains` its SNR under the fixed prior.
    void learn(const float* powers, const float* gains, float count, int passes);
    float operator()(size_t row, size_t column) const { return d_rows[row] * d_columns[column]; }

private:
    std::vector<float> d_rows, d_columns;
    std::vector<float> d_found, d_expected; ///< for each column
};

} // namespace gr::zakotfs
