#include "core/sync/sample_history.h"

#include "core/kernels/vector_kernels.h"

namespace gr::zakotfs {
namespace {

/// Few enough samples to be still in the cache when they are searched.
constexpr size_t resampled_at_once = 4096, copied_at_once = 4096;
/// With less room than this left, the samples that are no longer needed are dropped.
constexpr size_t least_room = 8192;

} // namespace

SampleHistory::SampleHistory(size_t depth, double input_rate, double rate, double signal_bandwidth)
    : d_depth(round_up(depth, lanes)), d_ratio(input_rate > 0 ? rate / input_rate : 1),
      d_samples(4 * d_depth + 32768), d_first(-static_cast<int64_t>(d_depth)), d_filled(d_depth) {
    if (d_ratio != 1) {
        d_resampler.emplace(input_rate, rate, signal_bandwidth);
        d_cleaned.resize(resampled_at_once);
    }
}

size_t SampleHistory::append(Span<const Sample> samples, int64_t needed) {
    const int64_t spent = std::min(needed, end()) - static_cast<int64_t>(d_depth) - d_first;
    if (spent > 0 && d_samples.size() - d_filled < least_room) {
        // By whole vectors, so that a position's alignment never depends on how the input was cut.
        const size_t dropped = static_cast<size_t>(spent) / lanes * lanes;
        std::move(&d_samples[dropped], d_samples.data() + d_filled, d_samples.data());
        d_first += static_cast<int64_t>(dropped);
        d_filled -= dropped;
    }
    Sample* free = d_samples.data() + d_filled;
    const size_t room = d_samples.size() - d_filled;
    if (!d_resampler) {
        const size_t count = std::min({room, copied_at_once, samples.size()});
        copy_finite(samples.data(), free, count);
        d_filled += count;
        return count;
    }
    const auto fitting = static_cast<size_t>(std::max(room - 2.0, 0.0) / d_ratio);
    const size_t count = std::min({fitting, resampled_at_once, samples.size()});
    copy_finite(samples.data(), d_cleaned.data(), count);
    d_resampled.clear();
    d_resampler->process({d_cleaned.data(), count}, d_resampled);
    const size_t made = std::min(room, d_resampled.size());
    std::copy_n(d_resampled.begin(), made, free);
    d_filled += made;
    return count;
}

} // namespace gr::zakotfs
