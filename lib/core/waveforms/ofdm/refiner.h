#pragma once

#include "core/waveforms/ofdm/equalizer.h"
#include "core/waveforms/ofdm/wiener_estimator.h"

namespace gr::zakotfs::ofdm {

/// Decoder feedback: the Wiener filter on every cell, with the posterior symbols as pilots and
/// their ICI taken out. Each cell is then equalized by an estimate that leaves the cell itself out.
class Refiner final : public FrameRefiner {
public:
    Refiner(const LinkConfig& link, const Slot& slot, Timing timing);
    void refine(const Observation& frame, float noise, const SymbolBeliefs& posterior,
                const SymbolBeliefs& extrinsic, Span<const Sample> known_taps,
                const Equalized& out) override;
    std::optional<float> estimate(const Observation& frame, float noise,
                                  const SymbolBeliefs& posterior, Span<Sample> taps) override;

private:
    /// Fills `d_taps` and `d_noises`, from the beliefs that the equalizer holds.
    float fit_antennas(const Observation& frame, float noise);
    float fit_taps(const Observation& antenna, float noise, Span<Sample> taps);
    float observe_all_cells(const EstimatedSlot& slot, float thermal);
    void settle_weights();
    void leave_own_cells_out(const EstimatedSlot& slot, Span<Sample> gains, float error,
                             float observed_noise);

    Slot d_slot;
    WienerEstimator d_dmrs_estimator;
    WienerFilter d_filter;
    CarrierEqualizer d_equalizer;
    AlignedVector<Sample> d_taps;
    PerAntenna<float> d_noises{};
    AlignedVector<Sample> d_observed;
    AlignedVector<float> d_leverage;
    std::vector<float> d_weights; ///< of each symbol's observations
};

} // namespace gr::zakotfs::ofdm
