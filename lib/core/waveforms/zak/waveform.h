#pragma once

#include <gnuradio/zakotfs/core/waveform.h>

namespace gr::zakotfs {

std::shared_ptr<const Waveform> make_zak_waveform(const LinkConfig& link);

} // namespace gr::zakotfs
