#include "rx_stream.h"

#include <uhd/exception.hpp>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace gr::zakotfs::sim {
namespace {

using Received = uhd::rx_metadata_t;

constexpr int64_t endless = std::numeric_limits<int64_t>::max();
constexpr double idle_poll_seconds = 0.01;
constexpr double longest_packet_seconds = 0.02;
/// A long read takes several packets at once, which saves a wake-up and the air's lock for each.
/// It waits only for what a small part of the buffer holds, so that the wait causes no overflow.
constexpr size_t largest_batch = 16384;
constexpr double longest_batch_seconds = 1e-3, batch_share_of_buffer = 1.0 / 16;

Path path_to(const Settings& settings, size_t channel) {
    Path path = static_cast<const Path&>(settings);
    if (channel > 0) {
        path.loss += settings.imbalance;
        path.seed = -1 - path.seed;
    }
    return path;
}

} // namespace

RxStream::Channel::Channel(Radio& radio, size_t index)
    : path(path_to(radio.settings, index)),
      front_end(radio.air, path, index == 0 ? radio.rx : radio.second_rx, radio.switched_on,
                largest_batch),
      words(largest_batch) {}

RxStream::RxStream(std::shared_ptr<Radio> radio, const uhd::stream_args_t& args)
    : d_radio(std::move(radio)),
      d_format(d_radio->settings.model, args, d_radio->settings.model.rx_channels),
      d_rate(d_radio->rx.rate) {
    if (d_format.channels.size() > 1 && d_rate > d_radio->settings.model.fastest_paired_rate + 1)
        throw uhd::value_error("zakotfs_sim: the sample rate is too high for two channels");
    for (const size_t index : d_format.channels)
        d_channels.emplace_back(*d_radio, index);
}

void RxStream::issue_stream_cmd(const uhd::stream_cmd_t& command) {
    const std::lock_guard guard(d_mutex);
    d_remaining = 0;
    d_gap.reset();
    d_held_error = Received::ERROR_CODE_NONE;
    if (command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS)
        return;
    // As issue_stream_cmd in host/lib/transport/super_recv_packet_handler.hpp.
    if (command.stream_now && d_channels.size() > 1)
        throw uhd::runtime_error("zakotfs_sim: several channels align only if they are started at "
                                 "a set time, and not with stream_now");
    const double now = d_radio->air.now();
    const double start = command.stream_now ? now : d_radio->air_time(command.time_spec);
    if (start < now) {
        d_held_error = Received::ERROR_CODE_LATE_COMMAND;
        return;
    }
    d_rate = d_radio->rx.rate;
    skip_to(command.stream_now ? clock().index_at(now, d_rate) : std::llround(start * d_rate));
    const bool continuous = command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS;
    d_remaining = continuous ? endless : static_cast<int64_t>(command.num_samps);
}

size_t RxStream::recv(const buffs_type& buffers, size_t count, uhd::rx_metadata_t& metadata,
                      double timeout, bool one_packet) {
    std::unique_lock guard(d_mutex);
    metadata.reset();
    size_t received = 0;
    while (received < count) {
        const size_t packets = one_packet ? 1 : packets_in_batch(timeout);
        size_t size = std::min(count - received, packets * d_format.packet_samples);
        const ErrorCode error = take_samples(size, d_radio->air.now() + timeout, guard);
        if (error != Received::ERROR_CODE_NONE) {
            // An error never comes with samples: it waits for the next call.
            if (received == 0)
                metadata.error_code = error;
            else if (error != Received::ERROR_CODE_TIMEOUT)
                d_held_error = error;
            break;
        }
        if (received == 0) {
            metadata.has_time_spec = true;
            metadata.time_spec = d_radio->radio_time(static_cast<double>(d_next) / d_rate);
        }
        for (size_t channel = 0; channel < d_channels.size(); ++channel) {
            const Word* words = d_channels[channel].words.data();
            if (d_format.floats)
                dequantize(words, size, static_cast<Sample*>(buffers[channel]) + received);
            else
                std::copy_n(words, size, static_cast<Word*>(buffers[channel]) + received);
        }
        received += size;
        d_next += static_cast<int64_t>(size);
        d_remaining -= static_cast<int64_t>(size);
        metadata.end_of_burst = d_remaining == 0;
        if (one_packet || metadata.end_of_burst)
            break;
    }
    return received;
}

size_t RxStream::packets_in_batch(double timeout) const {
    const double buffered = d_radio->settings.rx_capacity(d_rate) / d_channels.size();
    const double samples = std::min({double{largest_batch}, batch_share_of_buffer * buffered,
                                     d_rate * std::min(longest_batch_seconds, timeout / 8)});
    return static_cast<size_t>(std::max(1.0, samples / d_format.packet_samples));
}

RxStream::ErrorCode RxStream::take_samples(size_t& size, double deadline,
                                           std::unique_lock<std::mutex>& guard) {
    while (d_held_error == Received::ERROR_CODE_NONE) {
        const double now = d_radio->air.now();
        double ready = now + idle_poll_seconds;
        if (d_remaining > 0) {
            follow_rate();
            plan_gaps(now);
            if (d_gap && d_next >= d_gap->begin) {
                skip_to(d_gap->end);
                return Received::ERROR_CODE_OVERFLOW;
            }
            const int64_t count = std::min<int64_t>(
                {static_cast<int64_t>(size), d_remaining, d_gap ? d_gap->begin - d_next : endless,
                 std::llround(longest_packet_seconds * d_rate)});
            ready = clock().time_of(d_next + count, d_rate) + FrontEnd::look_ahead;
            if (ready <= now) {
                size = count;
                if (listen(size))
                    return Received::ERROR_CODE_NONE;
                skip_to(clock().index_at(now, d_rate));
                return Received::ERROR_CODE_OVERFLOW;
            }
        }
        d_locked_out = d_radio->air.seconds_locked_out();
        if (now >= deadline)
            return Received::ERROR_CODE_TIMEOUT;
        guard.unlock();
        sleep_seconds(std::min(ready, deadline) - now);
        guard.lock();
    }
    return std::exchange(d_held_error, Received::ERROR_CODE_NONE);
}

bool RxStream::listen(size_t size) {
    return std::all_of(d_channels.begin(), d_channels.end(), [&](Channel& channel) {
        return channel.front_end.listen(d_next, size, d_rate, channel.words.data());
    });
}

void RxStream::follow_rate() {
    const double rate = d_radio->rx.rate;
    if (rate == d_rate)
        return;
    skip_to(std::llround(static_cast<double>(d_next) / d_rate * rate));
    d_rate = rate;
}

void RxStream::plan_gaps(double now) {
    const Settings& settings = d_radio->settings;
    const int64_t present = clock().index_at(now, d_rate);
    // A sender that is stopped while it holds the air's lock must not overflow another radio.
    const double excused = d_radio->air.seconds_locked_out() - d_locked_out;
    const int64_t full =
        d_next + std::llround(settings.rx_capacity(d_rate) / d_channels.size() + excused * d_rate);
    if (present > full && (!d_gap || full < d_gap->begin))
        d_gap = Gap{full, present + std::llround(settings.model.overflow_restart * d_rate)};
    if (!d_gap && settings.overflow_every > 0) {
        const auto samples = [&](double seconds) {
            return std::max<int64_t>(1, std::llround(seconds * d_rate));
        };
        const int64_t begin = d_last_gap + samples(settings.overflow_every);
        d_gap = Gap{begin, begin + samples(settings.overflow_length)};
    }
}

void RxStream::skip_to(int64_t index) {
    d_next = d_last_gap = index;
    d_gap.reset();
}

} // namespace gr::zakotfs::sim
