#pragma once

#include "core/frame_recovery.h"
#include "core/waveforms/ofdm/equalizer.h"
#include "core/waveforms/ofdm/joint_estimator.h"

namespace gr::zakotfs::ofdm {

/// Joint estimation of channel and data by expectation propagation, for a channel that the DMRS
/// alone sample too slowly or too weakly.
///
/// Each pass turns every cell into a Gaussian observation of its gain, and of its slope through
/// the ICI on its neighbours. The JointEstimator combines those. The estimate starts at the DMRS,
/// and reaches further from them with each round as the data there becomes known.
class Recovery final : public FrameRecovery {
public:
    Recovery(const LinkConfig& link, const Slot& slot, Timing timing);
    float supported_bits(const Observation& frame, float noise) const override;
    void restart(const Observation& frame, float noise, Memory& memory,
                 const Equalized& out) override;
    void refine(const Observation& frame, const SymbolBeliefs& posterior,
                const SymbolBeliefs& extrinsic, Memory& memory, const Equalized& out) override;

private:
    /// An antenna's part of a Memory.
    struct Knowledge {
        float& noise;
        JointEstimator::Estimate channel; ///< each gain without its own cell's observation
        ScatteringFunction::State prior;
    };
    Knowledge parts(Memory& memory, size_t antenna) const;
    void start_antenna(const Observation& antenna, float noise, const Knowledge& known);
    void cancel_ici(const Sample* cells, CarrierEqualizer& beliefs, size_t symbol,
                    const Knowledge& known);
    void observe_gains(size_t symbol, const float* gain_error, bool posterior);
    void observe_slopes(size_t symbol);
    void estimate(const Observation& antenna, CarrierEqualizer& beliefs, const Knowledge& known);
    void estimate_and_equalize(const Observation& frame, CarrierEqualizer& equalizer, int passes,
                               Memory& memory, const Equalized& out);

    Slot d_slot;
    JointEstimator d_estimator;
    CarrierEqualizer d_blind; ///< knows only the DMRS
    CarrierEqualizer d_believing;
    PlaneMatrix d_weighted; ///< the two parts of JointEstimator::Observations
    PlaneMatrix d_precision;
    IciBand d_band;
    PlaneMatrix d_scratch;
    PlaneMatrix d_zeros;
    AlignedVector<float> d_noise;
    SymbolRow d_row{}; ///< the symbol in hand
    AlignedVector<Sample> d_taps;
    std::vector<float> d_unexplained; ///< by the estimate, in each antenna's cells
};

} // namespace gr::zakotfs::ofdm
