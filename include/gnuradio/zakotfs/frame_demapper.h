#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/link_config.h>

namespace gr::zakotfs {

/// Symbols and their variances in; LLRs out, at the burst's modulation order. A positive LLR
/// means 0. An item has room for 256-QAM, and its unused end is undefined.
class ZAKOTFS_API frame_demapper : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<frame_demapper>;
    static sptr make(const LinkConfig& link);
};

} // namespace gr::zakotfs
