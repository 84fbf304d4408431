#include "core/sync/burst_builder.h"

#include "core/kernels/vector_kernels.h"

#include <cmath>

namespace gr::zakotfs {

BurstBuilder::BurstBuilder(const LinkConfig& link, const FrameLayout& layout)
    : d_format(link, layout), d_filter(d_format.preamble.chip_filter()),
      d_chips(d_format.preamble.chips - d_format.preamble.silent_chips),
      d_pending(d_format.length(1) + layout.step) {
    if (d_format.capture_ratio != 1)
        d_resampler.emplace(layout.sample_rate, link.capture_rate, 1.2 * layout.bandwidth);
}

size_t BurstBuilder::begin(const Header& header) {
    const Preamble& preamble = d_format.preamble;
    d_frames_left = PacketFormat(header, d_format.layout.data_symbols).frames;
    d_turns.begin(header);
    std::copy(preamble.chirp.begin(), preamble.chirp.end(), d_chips.begin());
    preamble.spread(header, {&d_chips[preamble.chirp_chips], preamble.header_chips});
    std::copy_backward(preamble.chirp.begin(), preamble.chirp.end(), d_chips.end());
    for (Sample& chip : d_chips)
        chip *= Preamble::boost * d_format.amplitude;

    std::fill(d_pending.begin(), d_pending.end(), Sample());
    d_filter.shape(
        d_chips,
        &d_pending[d_format.first_chip - Preamble::pulse_reach * preamble.samples_per_chip]);
    d_next_window = d_format.first_window;
    const size_t length = d_format.length(d_frames_left);
    d_last_part = length - d_format.window_start(d_frames_left - 1);
    if (d_resampler)
        d_resampler->reset();
    d_samples_left = static_cast<size_t>(std::ceil(length * d_format.capture_ratio));
    return d_samples_left;
}

void BurstBuilder::add_frame(Span<const Sample> window, std::vector<Sample>& out) {
    add_scaled(window.data(), d_format.amplitude * d_turns.next(), &d_pending[d_next_window],
               window.size());
    if (--d_frames_left == 0) {
        emit(d_next_window + d_last_part, out);
        out.resize(out.size() + std::exchange(d_samples_left, 0));
        return;
    }
    const size_t done = d_next_window + d_format.layout.step;
    const size_t used = std::max(done, d_next_window + window.size());
    emit(done, out);
    Sample* pending = d_pending.data();
    std::fill(std::copy(pending + done, pending + used, pending), pending + used, Sample());
    d_next_window = 0;
}

void BurstBuilder::emit(size_t count, std::vector<Sample>& out) {
    const size_t before = out.size();
    // A burst ends in more zeros than the resampler holds back, so it needs no flush.
    if (d_resampler)
        d_resampler->process({d_pending.data(), count}, out);
    else
        out.insert(out.end(), d_pending.data(), d_pending.data() + count);
    out.resize(std::min(out.size(), before + d_samples_left));
    limit_magnitude(out.data() + before, out.size() - before);
    d_samples_left -= out.size() - before;
}

} // namespace gr::zakotfs
