#pragma once

#include <gnuradio/block.h>
#include <gnuradio/zakotfs/api.h>

#include <deque>
#include <mutex>

namespace gr::zakotfs {

/// Keeps the messages that reach its port `bursts`, for a thread outside the flowgraph.
class ZAKOTFS_API mailbox : public gr::block {
public:
    mailbox();

    /// Runs in the sender's thread, so that a message wakes no other.
    void post(pmt::pmt_t port, pmt::pmt_t message) override;
    size_t kept() const;
    /// Removes the oldest message. Null if none is kept.
    pmt::pmt_t take();

private:
    const pmt::pmt_t d_port = pmt::mp("bursts");
    mutable std::mutex d_mutex;
    std::deque<pmt::pmt_t> d_messages;
};

} // namespace gr::zakotfs
