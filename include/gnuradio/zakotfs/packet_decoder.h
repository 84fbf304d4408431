#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/packet.h>

namespace gr::zakotfs {

/// Descrambles and LDPC-decodes each packet, and checks its CRC.
///
/// Inputs: LLRs and, optionally, both the grid and the unfolded samples, which enable decoder
/// feedback for a block that fails. Good packets leave as PDUs on `pdus`, and the dictionary of
/// each failed one on `failures`.
class ZAKOTFS_API packet_decoder : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<packet_decoder>;
    static sptr make(const LinkConfig& link);

    /// Sets only packets, crc_failures and feedback_skipped. burst_sync::counts has the rest.
    virtual ReceiverCounts counts() const = 0;
};

} // namespace gr::zakotfs
