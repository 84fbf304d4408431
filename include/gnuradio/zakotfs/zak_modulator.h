#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/link_config.h>

namespace gr::zakotfs {

/// A frame's data symbols in; its pulse-shaped Zak-OTFS samples out, pilot included.
class ZAKOTFS_API zak_modulator : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<zak_modulator>;
    static sptr make(const LinkConfig& link);
};

} // namespace gr::zakotfs
