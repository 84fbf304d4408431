#pragma once

#include "core/frame_recovery.h"
#include "core/waveforms/ofdm/equalizer.h"
#include "core/waveforms/ofdm/joint_estimator.h"

namespace gr::zakotfs::ofdm {

/// Follows a channel that the DMRS sample too slowly. It starts at the DMRS symbols, where the
/// gains are sure and the ICI shows the slopes, and reaches further from them with each round as
/// the data there becomes known. The Doppler spectrum is learned on the way.
class Recovery final : public FrameRecovery {
public:
    Recovery(const LinkConfig& link, const Slot& slot, Timing timing);
    float supported_bits(const Observation& frame, float noise) const override;
    void restart(const Observation& frame, float noise, Memory& memory,
                 const Equalized& out) override;
    void refine(const Observation& frame, const SymbolBeliefs& posterior,
                const SymbolBeliefs& extrinsic, Memory& memory, const Equalized& out) override;

private:
    /// An antenna's part of a Memory: two levels, three values for each cell, and the Doppler
    /// spectrum.
    struct Knowledge {
        float& power;
        float& noise;
        Span<float> gain_power;
        Span<float> slope_power;
        Span<float> gain_error;
        Span<float> lines;
    };
    Knowledge parts(Memory& memory, size_t antenna) const;
    void start_antenna(const Observation& antenna, float noise, const Knowledge& known);
    void weigh_symbol(CarrierEqualizer& beliefs, size_t symbol, const Knowledge& known);
    void estimate(const Observation& antenna, CarrierEqualizer& beliefs, const Knowledge& known,
                  Span<Sample> out);
    void estimate_and_equalize(const Observation& frame, CarrierEqualizer& equalizer, int passes,
                               Memory& memory, const Equalized& out);

    Slot d_slot;
    DopplerSpectrum d_spectrum;
    JointEstimator d_estimator;
    CarrierEqualizer d_blind; ///< knows only the DMRS
    CarrierEqualizer d_believing;
    std::vector<float> d_leak_shares; ///< of a carrier's ICI, by offset, in both directions
    AlignedVector<Sample> d_taps;
    std::vector<Sample> d_sent;
    std::vector<float> d_noise;
    std::vector<float> d_slope_error;
    std::vector<float> d_unexplained; ///< by the estimate, in each antenna's cells
};

} // namespace gr::zakotfs::ofdm
