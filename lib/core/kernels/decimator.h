#pragma once

#include "core/kernels/fft.h"

namespace gr::zakotfs {

/// A long, symmetric matched filter and its decimation, by overlap-save. See `PulseFilter::match`.
class FftDecimator {
public:
    /// Whether it is faster than the direct sum, for calls of up to `most` symbols.
    static bool suits(const std::vector<float>& pulse, size_t factor, size_t most);

    FftDecimator(const std::vector<float>& pulse, size_t factor);

    void match(const Sample* samples, Span<Sample> symbols);

private:
    size_t d_factor;
    size_t d_reach;
    size_t d_size; ///< of a block, in symbols
    Fft d_forward, d_inverse;
    AlignedVector<float> d_response; ///< each bin twice, for interleaved samples
    AlignedVector<Sample> d_block, d_spectrum;
};

} // namespace gr::zakotfs
