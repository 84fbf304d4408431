#pragma once

#include "core/kernels/aligned.h"
#include "core/waveforms/zak/pilot_region.h"

#include <gnuradio/zakotfs/core/link_config.h>

namespace gr::zakotfs {

// A pilot that a user gives as a grid.

/// The delay bins on which `zak.pilot_grid` is within 60 dB of its strongest.
std::vector<size_t> occupied_rows(const ZakConfig& zak);

AlignedVector<Sample> with_energy(Span<const Sample> grid, double energy);

/// The Doppler bins, up to `reach` from zero, in which the pilot with these M N time samples tells
/// all taps apart. Throws if it confuses two paths within the stated spreads.
BinRange unaliased_dopplers(Span<const Sample> samples, const PilotRegion& region, int reach);

} // namespace gr::zakotfs
