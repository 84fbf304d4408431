#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/link_config.h>

namespace gr::zakotfs {

/// A frame's data symbols in; the samples of a linear waveform out, pilot included.
class ZAKOTFS_API linear_modulator : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<linear_modulator>;
    static sptr make(const LinkConfig& link);
};

} // namespace gr::zakotfs
