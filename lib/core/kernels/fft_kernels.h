#pragma once

#include "core/kernels/aligned.h"

namespace gr::zakotfs {

/// A forward FFT of eight sequences at once, one in each lane, by decimation in frequency.
/// It works in place on rows of eight real parts and eight imaginary parts.
struct LaneFft {
    static constexpr size_t sequences = 8, row_floats = 2 * sequences;

    struct Pass {
        size_t radix;
        size_t span;                  ///< rows between a butterfly's inputs
        std::vector<Sample> twiddles; ///< radix - 1 for each of `span` butterflies
    };
    size_t size = 0;
    std::vector<Pass> passes;
    std::vector<uint32_t> rows; ///< where each frequency ends up
    bool inverse = false;       ///< conjugates what goes in and what comes out
    float scale = 1;
};

/// Element n of sequence b lies at n x stride + b x distance.
struct FftStrides {
    size_t stride;
    size_t distance;
};

/// At least eight sequences, side by side in `in`. In `out` the stride or the distance is 1.
/// `scratch` holds `size` rows.
void transform_batch(const LaneFft& fft, size_t batch, const Sample* in, size_t in_stride,
                     Sample* out, FftStrides out_strides, float* scratch);

/// One sequence of 8 x `size` values, where `size` is a multiple of 8. Row k of `twiddles` holds
/// exp(-j 2 pi k n / (8 size)) in lane n, times the scale.
void transform_long(const LaneFft& fft, const float* twiddles, const Sample* in, Sample* out,
                    float* scratch);

} // namespace gr::zakotfs
