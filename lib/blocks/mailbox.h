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

    /// Messages that have been sent, and that are not yet kept.
    size_t backlog() { return nmsgs(d_port); }
    /// Keeps those too. A block ends on its first sender's "done", whatever is still queued for it.
    void keep_backlog();
    size_t kept() const;
    /// Removes the oldest message. Null if none is kept.
    pmt::pmt_t take();

private:
    void keep(const pmt::pmt_t& message);

    const pmt::pmt_t d_port = pmt::mp("bursts");
    mutable std::mutex d_mutex;
    std::deque<pmt::pmt_t> d_messages;
};

} // namespace gr::zakotfs
