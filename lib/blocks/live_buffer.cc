#include "blocks/live_buffer.h"

#include "blocks/frame_ports.h"
#include "blocks/restart.h"

#include <algorithm>
#include <chrono>

namespace gr::zakotfs {
namespace {

/// Decoder feedback may run until the buffer is half full. The rest is headroom for host stalls.
constexpr double buffered_seconds = 0.4;
constexpr double fewest_buffered = 1 << 18, most_buffered = 1 << 22;
/// No radio's clock runs this fast against the host's.
constexpr double faster_than_live = 1.01;

class live_buffer : public gr::sync_block {
public:
    live_buffer(double sample_rate, size_t antennas)
        : gr::sync_block("live_buffer", antenna_streams(antennas), antenna_streams(antennas)),
          d_sample_rate(sample_rate) {
        const double samples = buffered_seconds * sample_rate;
        for (int port = 0; port < static_cast<int>(antennas); ++port)
            set_min_output_buffer(port,
                                  std::lround(std::clamp(samples, fewest_buffered, most_buffered)));
        set_tag_propagation_policy(TPP_ONE_TO_ONE);
    }

    bool check_topology(int, int) override {
        d_started = Clock::now();
        return true;
    }

    bool start() override {
        keep_buffer_sizes(*this);
        return true;
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override {
        for (size_t port = 0; port < in.size(); ++port)
            std::copy_n(static_cast<const Sample*>(in[port]), count,
                        static_cast<Sample*>(out[port]));
        return count;
    }

    bool has_time() const {
        const gr::buffer_sptr buffer = detail()->output(0);
        gr::buffer_reader& reader = *buffer->reader(0);
        const gr::thread::scoped_lock lock(*buffer->mutex());
        if (static_cast<unsigned>(reader.items_available()) < buffer->bufsize() / 2)
            return true;
        // A source that is ahead of the clock is a replay, which keeps any buffer full.
        const std::chrono::duration<double> elapsed = Clock::now() - d_started;
        return reader.nitems_read() > faster_than_live * d_sample_rate * elapsed.count();
    }

private:
    using Clock = std::chrono::steady_clock;

    double d_sample_rate;
    Clock::time_point d_started; ///< set while no thread runs, since the decoder's thread reads it
};

} // namespace

gr::basic_block_sptr make_live_buffer(packet_decoder& decoder, double sample_rate) {
    auto& timed = dynamic_cast<KeepsDeadline&>(decoder);
    const auto buffer = gnuradio::make_block_sptr<live_buffer>(sample_rate, timed.antennas());
    timed.set_deadline([buffer] { return buffer->has_time(); });
    return buffer;
}

} // namespace gr::zakotfs
