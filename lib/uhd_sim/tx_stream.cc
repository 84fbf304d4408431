#include "tx_stream.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::zakotfs::sim {
namespace {

constexpr double event_poll_seconds = 0.02;
/// Taking the air's lock costs more than a packet does, and eight hold a receiver up for
/// microseconds.
constexpr size_t packets_per_lock = 8;

/// Counts one more, and says whether it is an Nth. With an N of 0 none is.
bool is_nth(uint64_t& count, double every) {
    const uint64_t period = std::llround(every);
    return period > 0 && ++count % period == 0;
}

} // namespace

TxStream::TxStream(std::shared_ptr<Radio> radio, const uhd::stream_args_t& args)
    : d_radio(std::move(radio)), d_format(d_radio->settings.model, args),
      d_words(d_format.packet_samples), d_control(*d_radio, args) {}

size_t TxStream::send(const buffs_type& buffers, size_t count, const uhd::tx_metadata_t& metadata,
                      double timeout) {
    const double deadline = d_radio->air.now() + timeout;
    std::unique_lock air(d_radio->air, std::defer_lock);
    // An empty start waits for the next send, and any other empty packet is one zero sample.
    if (count == 0) {
        d_words[0] = {0, 0};
        if (metadata.start_of_burst)
            d_empty_start = metadata;
        else if (wait_for_room(1, deadline, air))
            send_packet({d_words.data(), 1, std::nullopt, metadata.end_of_burst});
        return 0;
    }
    uhd::tx_metadata_t flags = metadata;
    // The waiting start's flags replace this call's, so an end of burst here is lost
    // (tx_metadata_cache in host/lib/include/uhdlib/transport/tx_streamer_impl.hpp).
    if (const auto start = std::exchange(d_empty_start, std::nullopt)) {
        flags = metadata.has_time_spec ? metadata : *start;
        flags.start_of_burst = true;
        flags.end_of_burst = start->end_of_burst;
    }
    size_t sent = 0;
    while (sent < count) {
        const size_t size = std::min(count - sent, d_format.packet_samples);
        if (air && sent / d_format.packet_samples % packets_per_lock == 0)
            air.unlock();
        if (!wait_for_room(size, deadline, air))
            break;
        if (sent == 0 && flags.start_of_burst && flags.has_time_spec)
            d_held_up = is_nth(d_timed_bursts, d_radio->settings.late_every);
        if (d_format.floats)
            quantize(static_cast<const Sample*>(buffers[0]) + sent, size, d_words.data());
        else
            std::copy_n(static_cast<const Word*>(buffers[0]) + sent, size, d_words.data());
        std::optional<double> time;
        if (flags.has_time_spec)
            time =
                d_radio->air_time(flags.time_spec) + static_cast<double>(sent) / d_radio->tx.rate;
        sent += size;
        send_packet({d_words.data(), size, time, flags.end_of_burst && sent == count});
    }
    return sent;
}

bool TxStream::wait_for_room(size_t count, double deadline, std::unique_lock<Air>& air) {
    const double rate = d_radio->tx.rate;
    const double room = std::min(d_radio->settings.tx_capacity(rate), Air::sample_capacity / 4.0);
    // Flow control frees room in batches, which also spares the host a wake-up for each packet.
    const double batch_seconds = std::min(2e-3, room / rate / 8);
    while (true) {
        const double now = d_radio->air.now();
        for (; !d_queue.empty() && d_queue.front().end <= now; d_queue.pop_front())
            d_queued_samples -= d_queue.front().count;
        if (d_queue.empty() || (static_cast<double>(d_queued_samples + count) <= room &&
                                d_queue.size() < Air::emission_capacity / 4))
            break;
        if (air)
            air.unlock();
        if (now >= deadline)
            return false;
        sleep_seconds(std::min(std::max(d_queue.front().end - now, batch_seconds), deadline - now));
    }
    if (!air)
        air.lock();
    return true;
}

void TxStream::send_packet(TxControl::Packet packet) {
    packet.is_held_up = d_held_up;
    d_held_up = d_held_up && !packet.ends_burst;
    packet.follows_loss =
        std::exchange(d_lost_last, is_nth(d_packets, d_radio->settings.drop_every));
    if (d_lost_last)
        return;
    d_queue.push_back({d_control.take(packet), packet.count});
    d_queued_samples += packet.count;
}

bool TxStream::recv_async_msg(uhd::async_metadata_t& metadata, double timeout) {
    Air& air = d_radio->air;
    const double deadline = air.now() + timeout;
    while (true) {
        std::unique_lock guard(air);
        const auto event = d_control.next_event();
        guard.unlock();
        if (event) {
            metadata = {};
            metadata.has_time_spec = true;
            metadata.time_spec = d_radio->radio_time(event->time);
            metadata.event_code = event->code;
            return true;
        }
        const double now = air.now();
        if (now >= deadline)
            return false;
        sleep_seconds(std::min(event_poll_seconds, deadline - now));
    }
}

} // namespace gr::zakotfs::sim
