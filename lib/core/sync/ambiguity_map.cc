#include "core/sync/ambiguity_map.h"

#include "core/kernels/vector_kernels.h"
#include "core/require.h"

#include <cmath>

namespace gr::zakotfs {
namespace {

/// The phase turns by at most 0.3 of a cycle within a segment. The coherent sum then loses
/// sinc(0.3)^2, or 1.3 dB, at the highest shift.
size_t segment_for(size_t length, double highest) {
    size_t segment = 1;
    while (2 * segment <= length / 18 && 2 * segment * highest <= 0.3)
        segment *= 2;
    return segment;
}

size_t checked_lags(size_t lags, size_t bins) {
    require(lags * bins <= (1 << 24),
            "the search over delay and carrier offset is past the limit of "
            "16,777,216 cells; lower max-cfo, max-doppler or delay-spread");
    return round_up(lags, lanes);
}

} // namespace

AmbiguityMap::AmbiguityMap(size_t length, double highest, size_t lags, size_t stride)
    : d_segment(segment_for(length, highest)), d_bins(2 * length / d_segment),
      d_lags(checked_lags(lags, d_bins)), d_stride(stride),
      d_highest_bin(
          static_cast<int>(std::min(std::ceil(2 * length * highest) + 2, d_bins / 2.0 - 1))),
      d_fft(d_bins, Fft::Direction::forward, d_lags, {d_lags, 1}, {d_lags, 1}),
      d_segments(d_bins * d_lags), d_map(d_bins * d_lags) {}

void AmbiguityMap::compute(Planar signal, Span<const Sample> sequence) {
    for (size_t segment = 0; segment < d_bins / 2; ++segment)
        correlate(signal + segment * d_segment * d_stride, d_stride,
                  sequence.subspan(segment * d_segment, d_segment), &d_segments[segment * d_lags],
                  d_lags);
    d_fft(d_segments.data(), d_map.data());
}

} // namespace gr::zakotfs
