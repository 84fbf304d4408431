#pragma once

#include "core/waveforms/ofdm/priors.h"

namespace gr::zakotfs::ofdm {

/// The channel's power on a grid of Doppler shifts x delays, learned from one slot by sparse
/// Bayesian learning.
///
/// A point's power is the starting prior's times three scales: one for its delay, one for its
/// Doppler shift and one of its own. The first two pool their evidence, and fit a channel whose
/// taps all fade alike. The third finds single paths, which need far fewer unknowns.
class ScatteringFunction {
public:
    /// What is known of one slot's channel, in `state_size` values that the caller keeps.
    using State = Span<float>;

    ScatteringFunction(const Slot& slot, Prior dopplers, Prior delays);

    const Prior& dopplers() const { return d_dopplers; }
    const Prior& delays() const { return d_delays; }
    size_t state_size() const { return d_rows * d_columns + 2 * d_rows + d_columns; }

    /// For a channel of `power` whose correlation over one FFT is `prefix_match`. Returns the power
    /// of the ICI that it is expected to cause.
    float begin(float power, Sample prefix_match, State state) const;

    /// Sets the four results below from `state`, and clears the evidence.
    void load(State state);
    /// These sum to 1.
    Span<const float> doppler_spectrum() const { return d_spectrum; }
    Span<const float> delay_profile() const { return d_profile; }
    /// Real: each point's power over the product of those two.
    Planes coupling() { return d_coupling.at(); }
    /// Whether that is 1 everywhere, as it is before any learning.
    bool is_separable() const { return d_separable; }

    /// Adds a tile's evidence. For each point, `matched` is the whitened observation's correlation
    /// with a path there, and `expected` is the mean square that the prior predicts for it.
    void observe(Planes matched, Planes expected);
    /// One fixed-point step towards the likeliest scales, from all that was observed since `load`.
    void learn(State state);

private:
    struct Parts {
        Span<float> start; ///< the power at each Doppler shift, before any learning
        Span<float> doppler_scales;
        Span<float> delay_scales;
        Span<float> point_scales;
    };
    Parts parts(State state) const;
    void rescale(float& scale, float trust, size_t first, size_t stride, size_t count);

    Prior d_dopplers;
    Prior d_delays;
    size_t d_rows;
    size_t d_columns;
    double d_spacing;
    std::vector<float> d_spectrum;
    std::vector<float> d_profile;
    PlaneMatrix d_coupling;
    bool d_separable = true;
    std::vector<float> d_found;    ///< each point's estimated power, over the prior's
    std::vector<float> d_expected; ///< the mean of that, if the prior is right
};

} // namespace gr::zakotfs::ofdm
