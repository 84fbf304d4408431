#pragma once

#include "core/ofdm/ofdm_kernels.h"
#include "core/ofdm/slot.h"

namespace gr::zakotfs::ofdm {

/// A slot's cells with a channel estimate. `noise` is what an estimator returns.
struct EstimatedSlot {
    Span<const Sample> grid;
    Span<const Sample> taps;
    float noise;
};

/// Per-carrier MMSE, after taking out as much ICI as the estimate explains.
///
/// ICI is banded: a carrier leaks into another in inverse proportion to their distance. Each
/// pass estimates all carriers, subtracts their leakage over the band, and counts what is still
/// unknown of it as noise. The band and the number of passes grow with the ICI-to-noise ratio.
class CarrierEqualizer final : public Equalizer {
public:
    /// Without `cancel_ici` this is the paper's equalizer.
    CarrierEqualizer(const Slot& slot, bool cancel_ici);

    void equalize(const Observation& frame, Span<const Sample> taps, float noise,
                  const Equalized& out) override;
    /// From now on the data's leakage is predicted from these, and not from the cells.
    void believe(const SymbolBeliefs& data);
    /// One symbol without its ICI. The row holds until the next call.
    const SymbolRow& clean(const EstimatedSlot& slot, size_t symbol);

private:
    void load(const EstimatedSlot& slot, size_t symbol);
    IciBand band_for(float ici_to_noise) const;

    Slot d_slot;
    bool d_cancel_ici;
    bool d_believes = false;
    size_t d_padded; ///< carriers, up to whole vectors
    std::vector<float> d_weights;
    std::vector<float> d_beyond; ///< IciBand::beyond for each reach
    PlaneMatrix d_means;
    AlignedVector<float> d_spreads;
    PlaneMatrix d_scratch;
    SymbolRow d_row;
    AlignedVector<float> d_noise;
    float d_mean_noise = 0;
    AlignedVector<Sample> d_symbols;
    AlignedVector<float> d_variances;
};

} // namespace gr::zakotfs::ofdm
