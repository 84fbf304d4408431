#pragma once

#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/packet.h>

namespace gr::zakotfs {

/// burst_sync runs ahead of whoever takes the packets, so it remembers its recent counts.
class ZAKOTFS_API CountHistory {
public:
    /// The counts at the end of the burst that began at `sample`, or the current ones if it is too
    /// old.
    virtual ReceiverCounts counts_after(uint64_t sample) const = 0;

protected:
    ~CountHistory() = default;
};

} // namespace gr::zakotfs
