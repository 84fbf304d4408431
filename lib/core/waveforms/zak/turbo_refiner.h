#pragma once

#include "core/waveforms/zak/data_aided_estimator.h"
#include "core/waveforms/zak/mmse_equalizer.h"

namespace gr::zakotfs {

/// One round of decoder feedback for a Zak-OTFS frame.
class TurboRefiner : public FrameRefiner {
public:
    explicit TurboRefiner(const std::shared_ptr<const ChannelModel>& model);

    void refine(const Observation& frame, float noise, const SymbolBeliefs& posterior,
                const SymbolBeliefs& extrinsic, Span<const Sample> known_taps,
                const Equalized& out) override;
    std::optional<float> estimate(const Observation& frame, float noise,
                                  const SymbolBeliefs& posterior, Span<Sample> taps) override;

private:
    SymbolBeliefs propagate(const SymbolBeliefs& posterior, const SymbolBeliefs& extrinsic,
                            const Equalized& last);

    DataAidedEstimator d_estimator;
    MmseEqualizer d_equalizer;
    AlignedVector<Sample> d_taps;
    PerAntenna<float> d_noises{}; ///< that the last estimate leaves unexplained
    std::vector<Sample> d_means;
    std::vector<float> d_variances;
};

} // namespace gr::zakotfs
