#pragma once

#include "core/kernels/planar.h"
#include "core/waveforms/ofdm/priors.h"

namespace gr::zakotfs::ofdm {

/// Tells apart Doppler priors that the DMRS cannot.
///
/// DMRS three symbols apart see 2.4 kHz and -2.3 kHz alike at 15 kHz, and each prior takes one
/// for the other in its own way. The channel's turn from a prefix to the end of its symbol has no
/// such alias, so a prior is suspect if the channel that it makes of the DMRS turns otherwise.
class RotationCheck {
public:
    RotationCheck(const Slot& slot, const std::vector<Prior>& priors);

    /// Nats against each prior. `looks` is DMRS symbols x DMRS carriers, with variance `noise`.
    Span<const float> objections(Span<const Sample> looks, float noise,
                                 Span<const Sample> unfolded);

private:
    float predict(const Slot& slot, const Prior& prior, size_t index);

    size_t d_symbols;
    float d_independent_samples;
    std::vector<Sample> d_covariance; ///< of the looks, conjugated
    PlanarRows
        d_forms; ///< a column for each prior, which weighs that to give the prefix correlation
    std::vector<Sample> d_predicted;
    std::vector<float> d_variances; ///< rad^2, of the turn, that each prior leaves open
    std::vector<float> d_objections;
};

} // namespace gr::zakotfs::ofdm
