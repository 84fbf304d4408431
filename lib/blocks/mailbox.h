#pragma once

#include <gnuradio/block.h>
#include <gnuradio/zakotfs/api.h>

#include <mutex>
#include <vector>

namespace gr::zakotfs {

/// Keeps the messages that reach its port `bursts`, for a thread outside the flowgraph.
class ZAKOTFS_API mailbox : public gr::block {
public:
    mailbox();

    /// Runs in the sender's thread, so that a message wakes no other.
    void post(pmt::pmt_t port, pmt::pmt_t message) override;
    /// Removes the messages that are kept, oldest first.
    std::vector<pmt::pmt_t> take();

private:
    const pmt::pmt_t d_port = pmt::mp("bursts");
    std::mutex d_mutex;
    std::vector<pmt::pmt_t> d_messages;
};

} // namespace gr::zakotfs
