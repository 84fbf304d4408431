#include "core/channel/path_stream.h"

#include "core/kernels/vector_kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::zakotfs {
namespace {

constexpr size_t path_stream_block = 4096;

} // namespace

PathStream::PathStream(double sample_rate, double occupancy)
    : d_amplifier(occupancy), d_filter(sample_rate, occupancy) {
    set_paths({});
}

void PathStream::set_amplifier(const ChannelConfig& config) {
    if (!std::isfinite(config.backoff_db))
        drain_amplifier();
    d_amplifier.configure(config);
}

void PathStream::set_paths(const DrawnPaths& paths) {
    d_filter.set_paths(paths);
    if (d_next < history()) {
        const size_t missing = history() - d_next;
        d_real.insert(d_real.begin(), missing, 0.0f);
        d_imag.insert(d_imag.begin(), missing, 0.0f);
        d_next += missing;
        d_filled += missing;
    }
}

void PathStream::hand_over(const DrawnPaths& paths) {
    drain_amplifier();
    put_zeros_ahead(d_filter.look_back() + d_filter.look_ahead());
    d_scratch.resize(d_filled - d_next + d_filter.look_back());
    d_filter.render(&d_real[d_next], &d_imag[d_next], d_outputs, d_scratch);
    const size_t unused = d_leftover.size() - d_leftover_used;
    d_scratch.resize(std::max(d_scratch.size(), unused));
    for (size_t n = 0; n < unused; ++n)
        d_scratch[n] += d_leftover[d_leftover_used + n];
    d_leftover.swap(d_scratch);
    d_leftover_used = 0;

    std::fill_n(d_real.begin(), d_filled, 0.0f);
    std::fill_n(d_imag.begin(), d_filled, 0.0f);
    set_paths(paths);
}

void PathStream::process(Span<const Sample> in, std::vector<Sample>& out) {
    while (!in.empty()) {
        const size_t count = std::min(in.size(), path_stream_block);
        if (d_amplifier.is_linear()) {
            append(in.first(count));
        } else {
            d_amplified.clear();
            d_amplifier.process(in.first(count), d_amplified);
            append(d_amplified);
        }
        in = in.subspan(count);
        if (d_filled > d_next + d_filter.look_ahead())
            emit(d_filled - d_filter.look_ahead(), out);
    }
}

void PathStream::append(Span<const Sample> in) {
    make_room(in.size());
    split(in.data(), {&d_real[d_filled], &d_imag[d_filled]}, in.size());
    d_filled += in.size();
}

void PathStream::drain_amplifier() {
    d_amplified.clear();
    d_amplifier.drain(d_amplified);
    append(d_amplified);
}

void PathStream::drain(std::vector<Sample>& out) {
    drain_amplifier();
    put_zeros_ahead(d_filter.look_ahead());
    emit(d_filled, out);
}

/// Makes sure of `count` free samples, and of the tile past them that kernels may touch.
void PathStream::make_room(size_t count) {
    if (d_filled + count + path_tile <= d_real.size())
        return;
    const size_t spent = d_next - history();
    d_next -= spent;
    d_filled -= spent;
    for (auto* part : {&d_real, &d_imag}) {
        part->erase(part->begin(), part->begin() + static_cast<std::ptrdiff_t>(spent));
        part->resize(2 * d_filled + std::max(count, path_stream_block) + path_tile);
    }
}

void PathStream::put_zeros_ahead(size_t count) {
    make_room(count);
    std::fill_n(&d_real[d_filled], count, 0.0f);
    std::fill_n(&d_imag[d_filled], count, 0.0f);
}

void PathStream::emit(size_t end, std::vector<Sample>& out) {
    const size_t count = end - d_next;
    out.resize(out.size() + count);
    const Span<Sample> fresh = Span<Sample>(out).subspan(out.size() - count);
    d_filter.render(&d_real[d_next], &d_imag[d_next], d_outputs, fresh);
    for (size_t n = 0; n < count && d_leftover_used < d_leftover.size(); ++n)
        fresh[n] += d_leftover[d_leftover_used++];
    d_next = end;
    d_outputs += count;
}

} // namespace gr::zakotfs
