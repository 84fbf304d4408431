#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/link_config.h>
#include <gnuradio/zakotfs/core/types.h>

namespace gr::zakotfs {

/// Adds a CRC to each packet, and LDPC-encodes, scrambles and maps it.
///
/// Input: PDUs of 1 to 65,535 bytes on `pdus`. A PDU's dictionary may set `mcs`, `mcs_table` and
/// `sequence`. Output: one item of QAM symbols per frame, with a `burst` tag on a packet's first.
class ZAKOTFS_API packet_encoder : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<packet_encoder>;
    static sptr make(const LinkConfig& link);

    /// Queues a packet from any thread, as a PDU on `pdus` would. `meta` is the PDU's dictionary.
    virtual void send(const pmt::pmt_t& meta, Span<const uint8_t> payload) = 0;
    /// Sets the MCS, within the link's table, of queued and later packets that do not state one.
    virtual void set_mcs(int mcs) = 0;
    /// The number of queued PDUs whose encoding has not begun.
    virtual size_t pending() const = 0;
    /// The number of PDUs that were invalid, or that found the queue full.
    virtual uint64_t dropped() const = 0;
    /// Ends the stream after the PDUs given so far.
    virtual void finish() = 0;
};

} // namespace gr::zakotfs
