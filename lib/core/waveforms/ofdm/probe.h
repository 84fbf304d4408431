#pragma once

#include "core/waveforms/ofdm/framer.h"

namespace gr::zakotfs::ofdm {

/// Reads timing from the DMRS, and the carrier from the prefixes.
///
/// The profile is the DMRS's periodogram, one entry a sample. The DMRS comb repeats each path at
/// multiples of 1 / (6 x spacing) for type 2, and those images move with the path.
class Probe final : public PilotProbe {
public:
    explicit Probe(const Slot& slot);
    const PilotReading& read(Span<const Sample> window) override;

private:
    void read_profile(Span<const Sample> window);

    Slot d_slot;
    Deframer d_deframer;
    Fft d_fft;
    std::vector<size_t> d_used; ///< indices of the DMRS symbols that are read
    size_t d_early;             ///< entries of the profile before delay 0
    AlignedVector<Sample> d_cells;
    AlignedVector<Sample> d_estimates;
    AlignedVector<Sample> d_comb;
    AlignedVector<Sample> d_response;
    PilotReading d_reading;
};

} // namespace gr::zakotfs::ofdm
