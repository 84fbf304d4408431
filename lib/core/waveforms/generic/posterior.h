#pragma once

#include "core/waveforms/generic/operators.h"
#include "core/waveforms/ofdm/precise_kernels.h"

namespace gr::zakotfs::generic {

/// The mean and covariance of a channel's coefficients, for a channel of power 1. The prior is
/// tightened by what is observed: the term of modes d and j gets the variance a_d b_j, by MacKay's
/// fixed point.
class Posterior {
public:
    Posterior(SharedFrame frame, Timing timing);

    /// Returns to the stated prior.
    void forget();
    /// `gram` is the lower triangle of the normal equations, and `extra` is added to its diagonal.
    void invert(const Sample* gram, Span<const float> extra);
    void solve(Span<const Sample> matched);
    /// With `remember`, this frame also counts towards the priors of the next.
    void learn(bool remember);
    Span<const Sample> mean() const { return d_mean; }

    /// Writes the taps at each knot, and then how far their error there lies above the mean, which
    /// it returns.
    float write_taps(float power, Span<Sample> taps);

private:
    struct Axis {
        std::vector<float> scales;
        std::vector<float> found, expected; ///< over the frames remembered
    };
    float variance(size_t term) const {
        return d_delay.scales[d_basis.term_delays[term]] * d_time.scales[d_basis.term_times[term]];
    }
    void learn_axis(Axis& axis, const std::vector<uint32_t>& modes, bool remember);

    SharedFrame d_frame;
    const ChannelBasis& d_basis;
    Axis d_delay, d_time;
    ofdm::PreciseMatrix d_covariance, d_scratch;
    std::vector<Sample> d_mean, d_tracks;
    std::vector<float> d_observed_shares, d_found, d_expected, d_time_errors, d_errors;
};

} // namespace gr::zakotfs::generic
