#pragma once

#include <gnuradio/block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/packet.h>

namespace gr::zakotfs {

/// Samples in; out come the frames of each burst, aligned, on frequency and of power 1. A burst's
/// first frame is tagged `burst` and its last `burst_end`.
class ZAKOTFS_API burst_sync : virtual public gr::block {
public:
    using sptr = std::shared_ptr<burst_sync>;
    static sptr make(const LinkConfig& link);

    /// All but the packets and CRC failures.
    virtual ReceiverCounts counts() const = 0;
};

} // namespace gr::zakotfs
