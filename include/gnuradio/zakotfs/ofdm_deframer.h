#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/link_config.h>

namespace gr::zakotfs {

/// A slot's samples in; the resource grid and, optionally, the samples beside it out.
class ZAKOTFS_API ofdm_deframer : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<ofdm_deframer>;
    static sptr make(const LinkConfig& link);
};

} // namespace gr::zakotfs
