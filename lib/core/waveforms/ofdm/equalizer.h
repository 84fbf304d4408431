#pragma once

#include "core/kernels/antennas.h"
#include "core/waveforms/frugal_equalizer.h"
#include "core/waveforms/ofdm/ofdm_kernels.h"
#include "core/waveforms/ofdm/slot.h"

namespace gr::zakotfs::ofdm {

/// One antenna's cells with a channel estimate. `noise` is what an estimator returns.
struct EstimatedSlot {
    Span<const Sample> grid;
    Span<const Sample> taps;
    float noise;
    Span<const float> cell_noise = {}; ///< if given, each cell's, in place of that and the excess
};

/// An error that is smooth across carriers is not averaged away as noise is, so it counts this
/// many times: about the carriers in a coherence bandwidth, when the echoes fill the prefix.
inline constexpr float smooth_error_weight = 20;
/// Feedback never counts on less noise than this share of a slot's power. The edges of the symbols
/// ring at about that level after any filter, and the preamble's silence does not show it.
inline constexpr float least_distortion = 1e-4f;

/// In carriers to either side. The ICI from further away is 1.9 % of the whole.
inline constexpr size_t longest_ici_reach = 32;

/// Per-carrier MMSE, after taking out as much ICI as the estimate explains.
///
/// ICI is banded: a carrier leaks into another in inverse proportion to their distance. Each
/// pass estimates all carriers, subtracts their leakage over the band, and counts what is still
/// unknown of it as noise. The band and the number of passes grow with the ICI-to-noise ratio.
/// Several antennas estimate the carriers together, and each is then cleaned of its own leakage.
/// With one antenna, a symbol that has SINR to spare keeps its ICI.
class CarrierEqualizer final : public FrugalEqualizer {
public:
    /// Without `cancel_ici` this is the paper's equalizer.
    CarrierEqualizer(const Slot& slot, bool cancel_ici);

    void equalize(const Observation& frame, Span<const Sample> taps, float noise,
                  const Equalized& out) override;
    /// `cell_noise`, if any, is as in EstimatedSlot, for each antenna.
    void equalize(const Observation& frame, Span<const Sample> taps, float noise,
                  Span<const float> cell_noise, const Equalized& out);
    /// From now on the data's leakage is predicted from these, and not from the cells.
    void believe(const SymbolBeliefs& data);
    /// What a symbol's cells are believed to have sent, and the variances of that.
    Planes means(size_t symbol) { return d_means.at(symbol); }
    const float* spreads(size_t symbol) const { return &d_spreads[symbol * d_padded]; }
    /// The narrowest band that leaves a negligible part of the ICI.
    IciBand band_for(float ici_to_noise) const;
    /// One symbol without its ICI. The row holds until the next call.
    const SymbolRow& clean(const EstimatedSlot& slot, size_t symbol) {
        return clean({&slot, 1}, symbol)[0];
    }

private:
    Span<const SymbolRow> clean(Span<const EstimatedSlot> antennas, size_t symbol);
    bool divide_if_spare(const EstimatedSlot& slot, size_t symbol, const Equalized& out) const;
    float load(const EstimatedSlot& slot, size_t symbol, size_t place);

    Slot d_slot;
    bool d_cancel_ici;
    bool d_believes = false;
    size_t d_padded; ///< carriers, up to whole vectors
    std::vector<float> d_weights;
    std::vector<float> d_beyond; ///< IciBand::beyond for each reach
    PlaneMatrix d_means;
    AlignedVector<float> d_spreads;
    PlaneMatrix d_scratch;
    PerAntenna<SymbolRow> d_rows{};
    AlignedVector<float> d_noise;
    AlignedVector<Sample> d_symbols;
    AlignedVector<float> d_variances;
};

} // namespace gr::zakotfs::ofdm
