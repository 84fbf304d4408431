#include "tx_stream.h"

#include <algorithm>
#include <cmath>

namespace gr::zakotfs::sim {
namespace {

constexpr size_t most_events = 1000;
constexpr double event_poll_seconds = 0.02;

} // namespace

TxStream::TxStream(std::shared_ptr<Radio> radio, const uhd::stream_args_t& args)
    : d_radio(std::move(radio)), d_format(args),
      d_drops_whole_bursts(args.args.get("underflow_policy", "") == "next_burst"),
      d_words(d_format.packet_samples) {}

size_t TxStream::send(const buffs_type& buffers, size_t count, const uhd::tx_metadata_t& metadata,
                      double timeout) {
    if (metadata.has_time_spec)
        d_held_time = metadata.time_spec;
    if (count == 0) {
        // As in UHD, an empty start waits for the next send, and an empty end is one zero sample.
        if (metadata.end_of_burst) {
            d_words[0] = {0, 0};
            send_packet(1, std::nullopt, true);
            d_held_time.reset();
        }
        return 0;
    }
    const uint64_t late_every = std::llround(d_radio->settings.late_every);
    const double deadline = d_radio->air.now() + timeout;
    size_t sent = 0;
    while (sent < count && wait_for_room(deadline)) {
        if (sent == 0 && metadata.start_of_burst && d_held_time && late_every > 0)
            d_held_up = ++d_timed_bursts % late_every == 0;
        const size_t size = std::min(count - sent, d_format.packet_samples);
        if (d_format.floats)
            quantize(static_cast<const Sample*>(buffers[0]) + sent, size, d_words.data());
        else
            std::copy_n(static_cast<const Word*>(buffers[0]) + sent, size, d_words.data());
        std::optional<double> time;
        if (d_held_time)
            time = d_radio->air_time(*d_held_time) + static_cast<double>(sent) / d_radio->tx.rate;
        sent += size;
        send_packet(size, time, metadata.end_of_burst && sent == count);
    }
    if (sent > 0)
        d_held_time.reset();
    return sent;
}

bool TxStream::wait_for_room(double deadline) {
    const double room =
        std::min(d_radio->settings.tx_buffer * d_radio->tx.rate, Air::sample_capacity / 4.0);
    while (true) {
        const double now = d_radio->air.now();
        for (; !d_queue.empty() && d_queue.front().end <= now; d_queue.pop_front())
            d_queued_samples -= d_queue.front().count;
        if (static_cast<double>(d_queued_samples) <= room &&
            d_queue.size() < Air::emission_capacity / 4)
            return true;
        if (now >= deadline)
            return false;
        sleep_seconds(std::min(d_queue.front().end, deadline) - now);
    }
}

void TxStream::send_packet(size_t count, std::optional<double> time, bool ends_burst) {
    Air& air = d_radio->air;
    // The clock is read under the lock, so no receiver has yet passed the time that is judged here.
    const std::lock_guard guard(air);
    const double now = air.now();
    notice_underflow(now);
    if (!d_dropping && (d_in_burst || begin_burst(now, time))) {
        const Chain& chain = d_radio->tx;
        const double rate = chain.rate;
        const Emission emission{std::llround(d_end * rate), static_cast<int64_t>(count), rate,
                                chain.frequency(),          amplitude_of(chain.gain),    0};
        const double unsettled = (d_burst_start + d_radio->settings.settle - d_end) * rate;
        std::fill_n(d_words.begin(),
                    std::clamp<int64_t>(std::llround(unsettled), 0, emission.count), Word{0, 0});
        air.add(emission, d_words.data());
        d_end = emission.end();
        d_queue.push_back({d_end, count});
        d_queued_samples += count;
        if (ends_burst)
            report(d_end, uhd::async_metadata_t::EVENT_CODE_BURST_ACK);
    }
    if (ends_burst)
        d_in_burst = d_dropping = d_held_up = false;
}

bool TxStream::begin_burst(double now, std::optional<double> time) {
    const double half_sample = 0.5 / d_radio->tx.rate;
    if (time && (d_held_up || *time < now || *time < d_end - half_sample)) {
        report(std::max(now, d_end), uhd::async_metadata_t::EVENT_CODE_TIME_ERROR);
        d_dropping = d_drops_whole_bursts;
        return false;
    }
    d_burst_start = d_end = std::max(d_end, time.value_or(now + d_radio->settings.prefill));
    d_in_burst = true;
    return true;
}

void TxStream::notice_underflow(double now) {
    if (!d_in_burst || d_end >= now)
        return;
    report(d_end, uhd::async_metadata_t::EVENT_CODE_UNDERFLOW);
    d_in_burst = false;
    d_dropping = d_drops_whole_bursts;
}

void TxStream::report(double time, EventCode code) {
    if (d_events.size() >= most_events && d_events.front().time <= d_radio->air.now())
        d_events.pop_front();
    d_events.push_back({time, code});
}

bool TxStream::recv_async_msg(uhd::async_metadata_t& metadata, double timeout) {
    Air& air = d_radio->air;
    const double deadline = air.now() + timeout;
    while (true) {
        std::unique_lock guard(air);
        const double now = air.now();
        notice_underflow(now);
        if (!d_events.empty() && d_events.front().time <= now) {
            metadata = {};
            metadata.has_time_spec = true;
            metadata.time_spec = d_radio->radio_time(d_events.front().time);
            metadata.event_code = d_events.front().code;
            d_events.pop_front();
            return true;
        }
        guard.unlock();
        if (now >= deadline)
            return false;
        sleep_seconds(std::min(event_poll_seconds, deadline - now));
    }
}

} // namespace gr::zakotfs::sim
