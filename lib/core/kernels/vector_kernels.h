#pragma once

#include "core/kernels/planar.h"

namespace gr::zakotfs {

// These touch exactly `count` values of each array, unless they say otherwise.

void split(const Sample* in, Planar out, size_t count);
void merge(Planar in, Sample* out, size_t count);

/// Polyphase decomposition: out[phase x pitch + i] = in[i x phases + phase], for i < count.
void deal(const Sample* in, size_t phases, Sample* out, size_t pitch, size_t count);

/// out[i] = exp(j 2 pi cycles i). `count` is a multiple of `lanes`.
void fill_tone(double cycles, Planar out, size_t count);

/// out[i] += or = sum over t of taps[t] in[i + t stride]. A stride of 2 filters interleaved
/// samples.
void filter(const float* in, size_t stride, Span<const float> taps, float* out, size_t count,
            bool accumulate = false);

/// out[i] = (in[i] - offset) gain factors[i]. `out` may be `in`.
void multiply(const Sample* in, Sample offset, Sample gain, Planar factors, Sample* out,
              size_t count);

/// out[i] += or = in[i] weights[i].
void weigh(const float* in, const float* weights, float* out, size_t count,
           bool accumulate = false);

/// out[i] = gain in[i]. `out` may be `in`.
void copy_scaled(const Sample* in, float gain, Sample* out, size_t count);

/// values[i] -= offset.
void subtract(Sample* values, Sample offset, size_t count);

/// out[i] += gain in[i].
void add_scaled(const Sample* in, Sample gain, Sample* out, size_t count);

void squared_magnitudes(const Sample* in, float* out, size_t count);

/// The sum of conj(a[i]) b[i].
Sample dot(const Sample* a, const Sample* b, size_t count);

struct Moments {
    Sample sum;
    float energy;
};
Moments moments(const Sample* in, size_t count);

/// The largest squared magnitude. `count` is a multiple of `lanes`.
float peak_power(const Sample* in, size_t count);

/// Copies, with zero for each part that is NaN, infinite or too large to square and sum.
void copy_finite(const Sample* in, Sample* out, size_t count);

/// Clips every sample's magnitude to just under 1, and keeps its phase.
void limit_magnitude(Sample* samples, size_t count);

/// out[lag] = sum over n of conj(reference[n]) in[n stride + lag]. It runs on to a whole vector.
void correlate(Planar in, size_t stride, Span<const Sample> reference, Sample* out, size_t lags);

inline const float* floats(const Sample* samples) {
    return reinterpret_cast<const float*>(samples);
}
inline float* floats(Sample* samples) { return reinterpret_cast<float*>(samples); }

/// out = matrix x in, for a real matrix with rows of `inner`, and samples in rows of `pitch`.
inline void mix_rows(Span<const float> matrix, size_t inner, const Sample* in, size_t pitch,
                     Sample* out) {
    for (size_t row = 0; row * inner < matrix.size(); ++row)
        filter(floats(in), 2 * pitch, matrix.subspan(row * inner, inner), floats(out + row * pitch),
               2 * pitch);
}

} // namespace gr::zakotfs
