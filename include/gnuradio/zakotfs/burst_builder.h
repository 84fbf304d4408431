#pragma once

#include <gnuradio/block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/link_config.h>

namespace gr::zakotfs {

/// Assembles frames into bursts, with a preamble, a header and zero padding.
///
/// Input: frame windows, with a `burst` tag on each packet's first. Output: samples, with `tx_sob`
/// and `burst_len` on a burst's first and `tx_eob` on its last.
class ZAKOTFS_API burst_builder : virtual public gr::block {
public:
    using sptr = std::shared_ptr<burst_builder>;
    static sptr make(const LinkConfig& link);
};

} // namespace gr::zakotfs
