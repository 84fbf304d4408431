#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/packet.h>

namespace gr::zakotfs {

/// LLRs in; good packets out on `pdus`, and the dictionary of each bad one on `failures`. With the
/// grid and the unfolded samples connected too, a failed block gets decoder feedback.
class ZAKOTFS_API packet_decoder : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<packet_decoder>;
    static sptr make(const LinkConfig& link);

    /// The packets, CRC failures and skipped feedback alone.
    virtual ReceiverCounts counts() const = 0;
};

} // namespace gr::zakotfs
