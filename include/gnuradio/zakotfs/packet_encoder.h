#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/link_config.h>
#include <gnuradio/zakotfs/core/types.h>

namespace gr::zakotfs {

/// PDUs in on `pdus`; out come the QAM symbols of each frame, with a `burst` tag on a packet's
/// first. A PDU's dictionary may set `mcs`, `mcs_table` and `sequence`.
class ZAKOTFS_API packet_encoder : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<packet_encoder>;
    static sptr make(const LinkConfig& link);

    /// Queues a packet from any thread, as a message on `pdus` would.
    virtual void send(const pmt::pmt_t& meta, Span<const uint8_t> payload) = 0;
    /// For the packets not yet begun whose dictionaries give none, within the link's table.
    virtual void set_mcs(int mcs) = 0;
    /// PDUs that have not been begun.
    virtual size_t pending() const = 0;
    /// PDUs that were refused, or that found the queue full.
    virtual uint64_t dropped() const = 0;
    /// Ends the stream after the PDUs given so far.
    virtual void finish() = 0;
};

} // namespace gr::zakotfs
