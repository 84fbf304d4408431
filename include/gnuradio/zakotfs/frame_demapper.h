#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/link_config.h>

namespace gr::zakotfs {

/// The soft demapper, at the modulation order of each burst's `burst` tag.
///
/// Inputs: symbols and their noise variances. Output: LLRs, positive for a 0 bit. An item has room
/// for 256-QAM, and its unused end is undefined.
class ZAKOTFS_API frame_demapper : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<frame_demapper>;
    static sptr make(const LinkConfig& link);
};

} // namespace gr::zakotfs
