#pragma once

#include <gnuradio/zakotfs/core/waveform.h>

namespace gr::zakotfs {

/// CP-OFDM, plain or under a Zak precoder whose M is `link.zak.delay_bins`.
std::shared_ptr<const Waveform> make_ofdm_waveform(const LinkConfig& link);

} // namespace gr::zakotfs
