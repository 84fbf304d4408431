#pragma once

#include "core/waveforms/ofdm/eigenbasis.h"
#include "core/waveforms/ofdm/slot.h"

namespace gr::zakotfs::ofdm {

/// What the delay profile may be, for a filter `aperture` Hz wide. The first is flat over the
/// link's limit; others are narrower, decay, or reach past the limit.
std::vector<Prior> delay_priors(const LinkConfig& link, const Slot& slot, Timing timing,
                                double aperture);

/// Likewise for the Doppler spectrum, over one slot.
std::vector<Prior> doppler_priors(const LinkConfig& link, const Slot& slot, Timing timing);

/// The grid of delays on which a ScatteringFunction is learned, and the profile that it starts
/// from. That decays, and reaches well past the link's limit.
Prior delay_grid(const LinkConfig& link, const Slot& slot, Timing timing, double aperture);

/// Likewise for Doppler shifts. It covers the link's limit, however few the DMRS are.
Prior doppler_grid(const LinkConfig& link, const Slot& slot, Timing timing);

} // namespace gr::zakotfs::ofdm
