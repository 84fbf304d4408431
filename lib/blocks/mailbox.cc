#include "blocks/mailbox.h"

#include "blocks/frame_ports.h"

namespace gr::zakotfs {

mailbox::mailbox() : gr::block("mailbox", streams({}), streams({})) {
    message_port_register_in(d_port);
}

void mailbox::post(pmt::pmt_t port, pmt::pmt_t message) {
    if (port != d_port)
        return gr::block::post(std::move(port), std::move(message));
    const std::scoped_lock lock(d_mutex);
    d_messages.push_back(std::move(message));
}

size_t mailbox::kept() const {
    const std::scoped_lock lock(d_mutex);
    return d_messages.size();
}

pmt::pmt_t mailbox::take() {
    const std::scoped_lock lock(d_mutex);
    if (d_messages.empty())
        return {};
    pmt::pmt_t oldest = std::move(d_messages.front());
    d_messages.pop_front();
    return oldest;
}

} // namespace gr::zakotfs
