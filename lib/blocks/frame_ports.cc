#include "blocks/frame_ports.h"

#include "core/kernels/aligned.h"

#include <gnuradio/io_signature.h>

#include <unistd.h>

#include <numeric>

namespace gr::zakotfs {
namespace {

constexpr size_t default_buffer_bytes = 65536;

size_t page_bytes() { return static_cast<size_t>(sysconf(_SC_PAGESIZE)); }

/// A buffer is a whole number of items and of pages.
size_t smallest_buffer(size_t item_bytes) { return std::lcm(item_bytes, page_bytes()); }

} // namespace

template <class T>
FramePort<T>::FramePort(size_t values) : used(values), length(std::max<size_t>(values, 1)) {
    if (smallest_buffer(length * sizeof(T)) > (2 << 20))
        length = round_up(length, page_bytes() / sizeof(T));
}

template struct FramePort<Sample>;
template struct FramePort<float>;

FramePorts::FramePorts(const FrameLayout& layout)
    : symbols(layout.data_symbols), sent_window(layout.window),
      window(layout.antennas * layout.window), grid(layout.antennas * layout.grid),
      unfolded(layout.antennas * layout.unfolded), taps(layout.antennas * layout.taps),
      noise(layout.antennas), variances(layout.data_symbols), llr(8 * layout.data_symbols) {}

void FramePorts::size_buffers(gr::block& block) const {
    // Enough frames for the threads to wake seldom, and few enough to stay in the cache.
    const size_t frames = std::clamp<size_t>((size_t{2} << 20) / window.bytes(), 6, 96);
    const gr::io_signature::sptr outputs = block.output_signature();
    for (int port = 0; port < outputs->max_streams(); ++port) {
        const auto bytes = static_cast<size_t>(outputs->sizeof_stream_item(port));
        const auto items =
            static_cast<long>(round_up(frames * bytes, smallest_buffer(bytes)) / bytes);
        // For small items GNU Radio's default buffer holds thousands, and keeps all their tags.
        if (items * bytes > default_buffer_bytes)
            block.set_min_output_buffer(port, items);
        else
            block.set_max_output_buffer(port, items);
    }
}

gr::io_signature::sptr antenna_streams(size_t antennas) {
    const auto count = static_cast<int>(antennas);
    return gr::io_signature::make(count, count, sizeof(Sample));
}

gr::io_signature::sptr streams(std::initializer_list<int> sizes, int required) {
    const auto count = static_cast<int>(sizes.size());
    return count == 0 ? gr::io_signature::make(0, 0, 0)
                      : gr::io_signature::makev(required < 0 ? count : required, count,
                                                std::vector<int>(sizes));
}

} // namespace gr::zakotfs
