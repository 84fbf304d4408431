#pragma once

#include "core/waveforms/generic/operators.h"

namespace gr::zakotfs::generic {

/// Reads timing and carrier from a channel estimate, so it works with any pilot.
class BasisProbe : public PilotProbe {
public:
    explicit BasisProbe(SharedFrame frame);
    const PilotReading& read(Span<const Sample> window) override;

private:
    SharedFrame d_frame;
    const ChannelBasis& d_basis;
    MapChain d_front_end;
    Operators d_operators;
    AlignedVector<Sample> d_chips, d_grid, d_rows;
    AlignedVector<Sample> d_coefficients, d_delays; ///< by delay, then by time mode
    PilotReading d_reading;
};

} // namespace gr::zakotfs::generic
