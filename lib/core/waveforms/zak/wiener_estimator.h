#pragma once

#include "core/waveforms/zak/channel_model.h"
#include "core/waveforms/zak/pilot_reader.h"

#include <optional>

namespace gr::zakotfs {

/// The MMSE estimate of a channel from its point pilots. Data that leaks into the strip counts as
/// correlated noise. Prior and noise are both separable, so one change of basis on each axis leaves
/// a scalar Wiener filter for every coefficient. The prior adapts to the pilots of a burst's
/// earlier frames.
class WienerEstimator : public ChannelEstimator {
public:
    explicit WienerEstimator(std::shared_ptr<const ChannelModel> model);

    void begin_burst() override { d_frames = 0; }
    float estimate(const Observation& frame, float noise, Span<Sample> taps) override;

private:
    /// The basis of one axis. Each component has noise of variance 1, and the SNR in `gains`.
    struct Axis {
        std::vector<float> analysis;  ///< a row for each component
        std::vector<float> synthesis; ///< a row for each output
        std::vector<float> gains;
        std::vector<float> energies;
    };
    void plan_doppler();
    void plan_leakage();
    Axis plan_delay(double noise) const;
    void start_burst(const Observation& frame, float noise);
    void observe(const Observation& frame);
    float shrink();

    std::shared_ptr<const ChannelModel> d_model;
    BinRange d_delays; ///< observed around each pilot
    size_t d_components;
    std::vector<double> d_leakage;
    /// One pulse of a pilot's pulse train.
    struct Comb {
        size_t column;
        Sample undo; ///< removes the pilot's phase, and weights the pulse
    };
    std::vector<Comb> d_combs;
    std::optional<PilotReader> d_reader; ///< for folded frames
    Axis d_doppler;
    std::vector<std::optional<Axis>> d_delay_plans; ///< for each step of SNR, made on first use

    const Axis* d_delay = nullptr;
    float d_amplitude = 1;
    float d_frames = 0;
    SeparableVariances d_variances;
    std::vector<float> d_gains, d_powers;
    AlignedVector<Sample> d_first, d_second; ///< each step reads one and writes the other
};

} // namespace gr::zakotfs
