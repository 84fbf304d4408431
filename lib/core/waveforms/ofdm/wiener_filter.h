#pragma once

#include "core/waveforms/ofdm/ofdm_kernels.h"
#include "core/waveforms/ofdm/prior_bank.h"

namespace gr::zakotfs::ofdm {

/// Two-dimensional Wiener estimation of a slot's channel, from least-squares estimates at some
/// cells.
///
/// The prior is a delay profile times a Doppler spectrum, each the likeliest of a bank. In the
/// product of their eigenbases the filter is diagonal, so no SNR needs a matrix inverted. A wide
/// slot is cut into overlapping tiles that share one prior, so the cost is linear in its width.
class WienerFilter {
public:
    enum class Cells { dmrs, all };

    /// The expected error variance of each observation.
    struct Noise {
        float thermal;
        float ici_share; ///< of the channel's ICI power, which adds to it
        bool may_fall;   ///< whether a small residual proves a lower level
    };
    struct Fit {
        float least_noise; ///< the range of levels that the residual allows
        float most_noise;
        float noise; ///< the level that was used
        float ici;   ///< power, by the Doppler prior
    };

    WienerFilter(const LinkConfig& link, const Slot& slot, Timing timing, Cells cells);

    /// Prepares to fit the slot that `other` has just fitted, trying only the priors that it left
    /// plausible. Each symbol's observations will have 1 / `weights` times the noise.
    void follow(const WienerFilter& other, Span<const float> weights);
    /// Chooses the priors and filters. `observed` is symbols x carriers, of the observed cells.
    /// `penalties`, in nats, are subtracted from the Doppler priors' log-likelihoods.
    Fit fit(Span<const Sample> observed, const Noise& noise, Span<const float> penalties = {});
    /// Writes the estimate of the last fit. Returns its mean error, ICI included.
    float write(Span<Sample> taps);
    /// Carries the last fit's log-likelihoods over to the choice of priors in later slots.
    void remember();
    void forget();

private:
    bool is_delay_choice_due() const;
    void choose_delay_prior();
    void choose_doppler_prior(Span<const float> penalties);
    Modes project(PriorBank::Entry& doppler);
    float write_errors(const Taps<Sample>& taps);
    size_t tile_start(size_t tile) const;

    Slot d_slot;
    std::vector<size_t> d_symbols; ///< that are observed
    size_t d_width;                ///< carriers in a tile
    size_t d_tiles;
    std::vector<size_t> d_carriers; ///< of a tile, that are observed
    size_t d_stride;                ///< their number, up to whole vectors
    PriorBank d_delay;
    PriorBank d_doppler;
    std::vector<float> d_ici; ///< for each Doppler prior and a channel of power 1
    std::vector<float> d_weights;
    float d_power = 0;
    float d_noise = 1;
    size_t d_slots = 0;          ///< remembered
    bool d_delay_chosen = false; ///< since then
    float d_choice_power = 0;    ///< when that was last done

    PlaneMatrix d_observed; ///< (symbol, tile) x carriers
    PlaneMatrix d_half;     ///< in one of the eigenbases
    PlaneMatrix d_modes;    ///< in both
    PlaneMatrix d_band;     ///< Doppler modes x all carriers
    std::vector<float> d_row_powers;
    std::vector<float> d_sums;
};

} // namespace gr::zakotfs::ofdm
