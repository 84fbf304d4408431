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

/// One profile for every channel: it decays, and reaches well past the link's limit.
Prior loose_delay_prior(const LinkConfig& link, const Slot& slot, Timing timing, double aperture);

/// Likewise one spectrum, however few the DMRS, in lines fine enough to learn the true one on.
Prior loose_doppler_prior(const LinkConfig& link, const Slot& slot, Timing timing);

} // namespace gr::zakotfs::ofdm
