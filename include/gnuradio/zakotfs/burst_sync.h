#pragma once

#include <gnuradio/block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/packet.h>

namespace gr::zakotfs {

/// Detects bursts, decodes their headers, and tracks their timing and carrier.
///
/// Inputs: samples of any gain, one stream for each antenna. Output: the frame windows of each
/// burst, corrected in time and frequency and scaled to power 1. A burst's first frame is tagged
/// `burst`, and its last `burst_end`.
class ZAKOTFS_API burst_sync : virtual public gr::block {
public:
    using sptr = std::shared_ptr<burst_sync>;
    static sptr make(const LinkConfig& link);

    /// Every counter except those of packet_decoder::counts.
    virtual ReceiverCounts counts() const = 0;
};

} // namespace gr::zakotfs
