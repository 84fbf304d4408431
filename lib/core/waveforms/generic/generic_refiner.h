#pragma once

#include "core/waveforms/generic/estimators.h"
#include "core/waveforms/generic/joint_equalizer.h"

namespace gr::zakotfs::generic {

class GenericRefiner : public FrameRefiner {
public:
    GenericRefiner(const SharedFrame& frame, size_t antennas, Timing timing);

    void refine(const Observation& frame, float noise, const SymbolBeliefs& posterior,
                const SymbolBeliefs& extrinsic, Span<const Sample> known_taps,
                const Equalized& out) override;
    std::optional<float> estimate(const Observation& frame, float noise,
                                  const SymbolBeliefs& posterior, Span<Sample> taps) override;

private:
    DataEstimator d_estimator;
    JointEqualizer d_equalizer;
    AlignedVector<Sample> d_taps, d_means;
    std::vector<float> d_noises; ///< what each antenna's estimate leaves unexplained
};

} // namespace gr::zakotfs::generic
