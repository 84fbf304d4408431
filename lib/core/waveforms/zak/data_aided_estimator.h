#pragma once

#include "core/waveforms/zak/stepped_channel.h"

#include <optional>

namespace gr::zakotfs {

/// Data-aided MMSE channel estimation, from a frame's pilots, of any kind, and its soft data
/// symbols. The symbols' posterior means make the "believed" frame, and their variances (the
/// "doubt") count as noise in the samples that they reach. Preconditioned conjugate gradients solve
/// for the coefficients of the prior's basis. The first step is the cross-ambiguity function of the
/// received and the believed frame.
class DataAidedEstimator : public ChannelEstimator {
public:
    explicit DataAidedEstimator(std::shared_ptr<const ChannelModel> model);

    /// From the pilots alone.
    float estimate(const Observation& frame, float noise, Span<Sample> taps) override;
    /// `data` is the posterior.
    float estimate(const Observation& frame, float noise, const SymbolBeliefs& data,
                   Span<Sample> taps);

private:
    enum Row { received, believed, doubt, weights, fit, track, rows };
    using Coefficients = AlignedVector<Sample>;

    void plan_delay();
    void load(const Observation& frame, const SymbolBeliefs& data);
    void weigh_rows(float noise);
    void expand(const Coefficients& components);
    void predict_fit();
    void correlate_fit(Coefficients& components);
    void apply_normal(const Coefficients& in, Coefficients& out, bool exact = false);
    void solve(int iterations);
    float tighten();

    std::shared_ptr<const ChannelModel> d_model;
    size_t d_components;
    std::vector<float> d_synthesis, d_analysis; ///< between components and delay taps
    std::vector<float> d_delay_energies;
    SeparableVariances d_variances;
    float d_power = 1;
    std::vector<float> d_profile; ///< power of each delay tap
    bool d_has_beliefs = false;
    // For each delay tap, and then for each coefficient.
    std::vector<float> d_tap_power, d_tap_doubt; ///< SNR of the means, and of the doubt
    std::vector<float> d_gains, d_doubt,
        d_powers;                    ///< those and the observed power
    std::vector<float> d_neighbours; ///< the adjacent frames' interference in each column
    std::optional<SteppedChannel> d_stepped;
    PlanarRows d_rows;
    Coefficients d_taps, d_solution, d_residual, d_direction, d_image;
    AlignedVector<Sample> d_scratch;
};

} // namespace gr::zakotfs
