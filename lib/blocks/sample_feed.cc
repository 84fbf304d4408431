#include "blocks/sample_feed.h"

#include "blocks/frame_ports.h"
#include "blocks/restart.h"
#include "core/require.h"

#include <cstring>
#include <utility>

namespace gr::zakotfs {
namespace {

/// The scheduler can stop a block only between two calls of its work.
constexpr std::chrono::milliseconds longest_wait(50);

} // namespace

sample_feed::sample_feed(size_t buffered_samples, size_t antennas)
    : gr::sync_block("feed", streams({}), antenna_streams(antennas)), d_antennas(antennas) {
    for (int port = 0; port < static_cast<int>(antennas); ++port)
        set_min_output_buffer(port, static_cast<long>(buffered_samples));
    set_min_noutput_items(static_cast<int>(buffered_samples / 4));
}

size_t sample_feed::offer(Span<const Sample> samples, double seconds) {
    require(samples.size() % d_antennas == 0, "each antenna needs as many samples");
    std::unique_lock lock(d_mutex);
    d_offered = samples;
    d_changed.notify_one();
    d_changed.wait_for(lock, std::chrono::duration<double>(seconds),
                       [this] { return d_offered.empty(); });
    return (samples.size() - std::exchange(d_offered, {}).size()) / d_antennas;
}

Span<Sample> sample_feed::room(double seconds) {
    std::unique_lock lock(d_mutex);
    if (d_antennas == 1)
        d_changed.wait_for(lock, std::chrono::duration<double>(seconds),
                           [this] { return !d_room.empty(); });
    return d_room;
}

void sample_feed::finish() {
    const std::scoped_lock lock(d_mutex);
    d_finished = true;
    d_changed.notify_one();
}

bool sample_feed::start() {
    keep_buffer_sizes(*this);
    return true;
}

int sample_feed::work(int room, gr_vector_const_void_star&, gr_vector_void_star& out) {
    std::unique_lock lock(d_mutex);
    if (d_antennas == 1 && d_offered.empty()) {
        // It stays free after a timeout too, since the next call begins at the same place.
        d_room = {static_cast<Sample*>(out[0]), static_cast<size_t>(room)};
        d_changed.notify_one();
    }
    d_changed.wait_for(lock, longest_wait, [this] { return d_finished || !d_offered.empty(); });
    d_room = {};
    if (d_offered.empty())
        return d_finished ? WORK_DONE : 0;
    const size_t count = std::min<size_t>(room, d_offered.size() / d_antennas);
    if (d_antennas == 1 && d_offered.data() != out[0])
        std::memmove(out[0], d_offered.data(), count * sizeof(Sample));
    for (size_t port = 0; d_antennas > 1 && port < d_antennas; ++port) {
        auto* const row = static_cast<Sample*>(out[port]);
        const Sample* from = &d_offered[port];
        for (size_t n = 0, step = d_antennas; n < count; ++n)
            row[n] = from[n * step];
    }
    d_offered = d_offered.subspan(count * d_antennas);
    if (d_offered.empty()) {
        lock.unlock();
        d_changed.notify_one();
    }
    return static_cast<int>(count);
}

} // namespace gr::zakotfs
