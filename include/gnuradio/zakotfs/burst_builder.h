#pragma once

#include <gnuradio/block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/link_config.h>

namespace gr::zakotfs {

/// Frames in, with their `burst` tags; out come padded bursts with a preamble, tagged `tx_sob`,
/// `burst_len` and `tx_eob`.
class ZAKOTFS_API burst_builder : virtual public gr::block {
public:
    using sptr = std::shared_ptr<burst_builder>;
    static sptr make(const LinkConfig& link);
};

} // namespace gr::zakotfs
