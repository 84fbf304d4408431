#include "blocks/mailbox.h"

#include "blocks/frame_ports.h"

#include <utility>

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

std::vector<pmt::pmt_t> mailbox::take() {
    const std::scoped_lock lock(d_mutex);
    return std::exchange(d_messages, {});
}

} // namespace gr::zakotfs
