#pragma once

#include "core/kernels/fft.h"
#include "core/kernels/planar.h"

namespace gr::zakotfs {

/// The cross-ambiguity of a signal and a known sequence, over lags and frequency shifts:
/// correlations over short segments, then an FFT across the segments.
class AmbiguityMap {
public:
    /// `length` is 9 times a power of two. Shifts reach `highest` cycles a chip, in steps of half
    /// the resolution. A chip is `stride` lags.
    AmbiguityMap(size_t length, double highest, size_t lags, size_t stride);

    void compute(Planar signal, Span<const Sample> sequence);

    size_t lags() const { return d_lags; }
    size_t segment() const { return d_segment; }
    int highest_bin() const { return d_highest_bin; }
    double cycles_per_chip(double bin) const {
        return bin / static_cast<double>(d_bins * d_segment);
    }
    const Sample* row(int bin) const {
        const size_t index = bin < 0 ? d_bins + bin : bin;
        return &d_map[(index < d_bins ? index : wrapped(bin, d_bins)) * d_lags];
    }

private:
    size_t d_segment;
    size_t d_bins;
    size_t d_lags;
    size_t d_stride;
    int d_highest_bin;
    Fft d_fft;
    AlignedVector<Sample> d_segments;
    AlignedVector<Sample> d_map;
};

} // namespace gr::zakotfs
