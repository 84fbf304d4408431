#pragma once

#include "core/kernels/planar.h"
#include "core/waveforms/ofdm/priors.h"

namespace gr::zakotfs::ofdm {

/// Resolves the Doppler ambiguity of the DMRS from the cyclic prefixes.
///
/// At 15 kHz, DMRS three symbols apart sample the channel at 4.7 kHz, so 2.4 kHz aliases to
/// -2.3 kHz. The phase rotation from a prefix to the end of its symbol has no such alias. Each
/// prior predicts that rotation from the DMRS, and is penalized as far as the measured one differs.
class RotationCheck {
public:
    RotationCheck(const Slot& slot, const std::vector<Prior>& priors);

    /// Each prior's penalty, in nats. `observed` is DMRS symbols x DMRS carriers, with variance
    /// `noise`.
    Span<const float> penalties(Span<const Sample> observed, float noise,
                                Span<const Sample> unfolded);

private:
    float predict(const Slot& slot, const Prior& prior, size_t index);

    size_t d_symbols;
    float d_independent_samples;
    std::vector<Sample> d_covariance; ///< of the observations, conjugated
    /// A column for each prior: the linear form on that which predicts the prefix correlation.
    PlanarRows d_forms;
    std::vector<Sample> d_predicted;
    std::vector<float> d_variances; ///< rad^2, of each prior's predicted rotation
    std::vector<float> d_penalties;
};

} // namespace gr::zakotfs::ofdm
