#pragma once

#include <gnuradio/zakotfs/packet_decoder.h>

#include <functional>

namespace gr::zakotfs {

/// A decoder whose feedback can be held to a deadline.
class KeepsDeadline {
public:
    /// Before the flowgraph starts. `has_time` is asked before each round, in the block's thread.
    virtual void set_deadline(std::function<bool()> has_time) = 0;
    virtual size_t antennas() const = 0;

protected:
    ~KeepsDeadline() = default;
};

/// A block to go before a live receiver's synchronizer. It takes a source's samples as they come,
/// so its backlog shows how far the receiver is behind. `decoder` then gives feedback only while
/// that backlog is short.
ZAKOTFS_API gr::basic_block_sptr make_live_buffer(packet_decoder& decoder, double sample_rate);

} // namespace gr::zakotfs
