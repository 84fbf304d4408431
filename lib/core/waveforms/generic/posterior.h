#pragma once

#include "core/waveforms/generic/operators.h"
#include "core/waveforms/ofdm/precise_kernels.h"

namespace gr::zakotfs::generic {

/// The mean and covariance of a channel's coefficients, for a channel of power 1.
///
/// The prior is tightened by sparse Bayesian learning. Each delay mode and each line of the Doppler
/// spectrum gains or loses power as the frame shows more or less there than was expected.
class Posterior {
public:
    Posterior(SharedFrame frame, Timing timing);

    /// Returns to the stated prior.
    void forget();
    /// `gram` is the lower triangle of the normal equations.
    void invert(const Sample* gram);
    void solve(Span<const Sample> matched);
    /// One update of the prior. With `remember`, this frame also counts towards the priors of the
    /// next.
    void learn(bool remember);
    Span<const Sample> mean() const { return d_mean; }

    /// Writes the taps at each knot, and then each knot's error variance less the frame's mean.
    /// Returns that mean.
    float write_taps(float power, Span<Sample> taps);

private:
    /// A factor on the stated power of each delay mode, or of each line.
    struct Scales {
        std::vector<float> values;
        std::vector<float> found, expected; ///< over the frames remembered
        void reset(size_t count);
        void update(size_t index, float now_found, float now_expected, float trust, bool remember);
    };
    /// The terms of one delay mode, and their prior's precision.
    struct Block {
        size_t first, count;
        ofdm::PreciseMatrix precision;
    };
    void set_precisions();
    void weigh_evidence(size_t delay, bool remember);

    SharedFrame d_frame;
    const ChannelBasis& d_basis;
    size_t d_times;
    Scales d_delays, d_lines;
    std::vector<Block> d_blocks;
    ofdm::PreciseMatrix d_covariance, d_scratch;
    std::vector<Sample> d_mean, d_tracks;
    // Time modes x time modes.
    std::vector<ofdm::Precise> d_spectrum, d_product, d_found, d_expected;
    std::vector<float> d_time_errors, d_errors;
};

} // namespace gr::zakotfs::generic
