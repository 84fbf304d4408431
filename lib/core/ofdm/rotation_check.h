#pragma once

#include "core/ofdm/priors.h"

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
    struct Prediction {
        std::vector<Sample> form; ///< weighs the looks' covariance to give the prefix correlation
        float variance;           ///< rad^2, of the turn, that the DMRS leave open
    };
    Prediction predict(const Slot& slot, const Prior& prior) const;

    size_t d_symbols;
    float d_independent_samples;
    std::vector<Prediction> d_predictions;
    std::vector<Sample> d_covariance;
    std::vector<float> d_objections;
};

} // namespace gr::zakotfs::ofdm
