#pragma once

#include <gnuradio/zakotfs/core/waveform.h>

namespace gr::zakotfs::generic {

/// The generic receiver on the frames that `link.linear` describes. `own` is the waveform that
/// sends them and probes their pilots, or null for one that has no code of its own.
std::shared_ptr<const Waveform> with_generic_receiver(const LinkConfig& link,
                                                      std::shared_ptr<const Waveform> own);

} // namespace gr::zakotfs::generic
