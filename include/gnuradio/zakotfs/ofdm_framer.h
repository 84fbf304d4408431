#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/link_config.h>

namespace gr::zakotfs {

/// A slot's data symbols in; its CP-OFDM samples out, DMRS included.
class ZAKOTFS_API ofdm_framer : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<ofdm_framer>;
    static sptr make(const LinkConfig& link);
};

} // namespace gr::zakotfs
