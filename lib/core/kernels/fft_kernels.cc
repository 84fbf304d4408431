#include "core/kernels/fft_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/fft_kernels.cc"
#include <hwy/foreach_target.h>

#include "core/kernels/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::zakotfs::HWY_NAMESPACE {
namespace {

using Value = ComplexOf<TileReal>;
constexpr size_t sequences = LaneFft::sequences, row_floats = LaneFft::row_floats;
/// Rows that stay in the first-level cache.
constexpr size_t cached_rows = 256;

HWY_INLINE TileReal all(float value) { return hn::Set(TileTag(), value); }
HWY_INLINE Value get_row(const float* row) {
    return {hn::Load(TileTag(), row), hn::Load(TileTag(), row + sequences)};
}
HWY_INLINE void put_row(Value value, float* row) {
    hn::Store(value.re, TileTag(), row);
    hn::Store(value.im, TileTag(), row + sequences);
}
HWY_INLINE void put_samples(Value value, Sample* to) {
    hn::StoreInterleaved2(value.re, value.im, TileTag(), reinterpret_cast<float*>(to));
}
/// a - j b and a + j b
HWY_INLINE void cross(Value a, Value b, Value& minus, Value& plus) {
    minus = {a.re + b.im, a.im - b.re};
    plus = {a.re - b.im, a.im + b.re};
}

HWY_INLINE void butterfly(Value (&v)[2]) {
    const Value sum = v[0] + v[1];
    v[1] = v[0] - v[1];
    v[0] = sum;
}

HWY_INLINE void butterfly(Value (&v)[3]) {
    const Value sum = v[1] + v[2];
    cross(mul_add(sum, all(-0.5F), v[0]), (v[1] - v[2]) * all(0.8660254038F), v[1], v[2]);
    v[0] = v[0] + sum;
}

HWY_INLINE void butterfly(Value (&v)[4]) {
    const Value even = v[0] + v[2], odd = v[1] + v[3];
    cross(v[0] - v[2], v[1] - v[3], v[1], v[3]);
    v[0] = even + odd;
    v[2] = even - odd;
}

HWY_INLINE void butterfly(Value (&v)[5]) {
    const TileReal cos_1 = all(0.3090169944F), cos_2 = all(-0.8090169944F);
    const TileReal sin_1 = all(0.9510565163F), sin_2 = all(0.5877852523F);
    const Value outer = v[1] + v[4], inner = v[2] + v[3], far = v[1] - v[4], near = v[2] - v[3];
    cross(mul_add(inner, cos_2, mul_add(outer, cos_1, v[0])), mul_add(near, sin_2, far * sin_1),
          v[1], v[4]);
    cross(mul_add(inner, cos_1, mul_add(outer, cos_2, v[0])), far * sin_2 - near * sin_1, v[2],
          v[3]);
    v[0] = v[0] + outer + inner;
}

HWY_INLINE void butterfly(Value (&v)[8]) {
    Value even[4] = {v[0], v[2], v[4], v[6]}, odd[4] = {v[1], v[3], v[5], v[7]};
    butterfly(even);
    butterfly(odd);
    const TileReal root = all(0.7071067812F);
    const Value first = Value{odd[1].re + odd[1].im, odd[1].im - odd[1].re} * root;
    const Value third = Value{odd[3].re - odd[3].im, odd[3].re + odd[3].im} * root;
    v[0] = even[0] + odd[0];
    v[4] = even[0] - odd[0];
    v[1] = even[1] + first;
    v[5] = even[1] - first;
    cross(even[2], odd[2], v[2], v[6]);
    v[3] = even[3] - third;
    v[7] = even[3] + third;
}

/// Where the first pass reads, if not in place: rows of eight samples.
struct Source {
    const Sample* samples = nullptr;
    size_t stride = 0;
    float sign = 1; ///< of the imaginary parts
};

template <size_t Radix, bool FromSamples, bool Twiddled>
HWY_INLINE void butterflies(const LaneFft::Pass& pass, Source source, float* rows, size_t count) {
    const size_t span = Twiddled ? pass.span : 1, step = span * row_floats;
    const TileReal sign = all(source.sign);
    for (float* block = rows; block < rows + count * row_floats; block += Radix * step) {
        const Sample* twiddles = pass.twiddles.data();
        for (size_t j = 0; j < span; ++j, twiddles += Radix - 1)
            for (size_t lane = 0; lane < sequences; lane += tile) {
                float* row = block + j * row_floats + lane;
                Value v[Radix];
                for (size_t q = 0; q < Radix; ++q)
                    if constexpr (FromSamples) {
                        const Sample* from = source.samples + (j + q * span) * source.stride + lane;
                        hn::LoadInterleaved2(TileTag(), reinterpret_cast<const float*>(from),
                                             v[q].re, v[q].im);
                        v[q].im = v[q].im * sign;
                    } else {
                        v[q] = get_row(row + q * step);
                    }
                butterfly(v);
                put_row(v[0], row);
                for (size_t q = 1; q < Radix; ++q) {
                    if constexpr (Twiddled)
                        v[q] =
                            v[q] * Value{all(twiddles[q - 1].real()), all(twiddles[q - 1].imag())};
                    put_row(v[q], row + q * step);
                }
            }
    }
}

template <size_t Radix>
void pass_of(const LaneFft::Pass& pass, Source source, float* rows, size_t count) {
    if (source.samples != nullptr)
        butterflies<Radix, true, true>(pass, source, rows, count);
    else if (pass.span > 1)
        butterflies<Radix, false, true>(pass, source, rows, count);
    else
        butterflies<Radix, false, false>(pass, source, rows, count);
}

/// The passes from `first` on, over one block of theirs. A long block is finished part by part.
void run_passes(const LaneFft& fft, size_t first, Source source, float* rows, size_t count) {
    for (size_t index = first; index < fft.passes.size(); ++index, source = {}) {
        const LaneFft::Pass& pass = fft.passes[index];
        switch (pass.radix) {
        case 2:
            pass_of<2>(pass, source, rows, count);
            break;
        case 3:
            pass_of<3>(pass, source, rows, count);
            break;
        case 4:
            pass_of<4>(pass, source, rows, count);
            break;
        case 5:
            pass_of<5>(pass, source, rows, count);
            break;
        default:
            pass_of<8>(pass, source, rows, count);
        }
        if (count > cached_rows) {
            for (size_t part = 0; part < count; part += pass.span)
                run_passes(fft, index + 1, {}, rows + part * row_floats, pass.span);
            return;
        }
    }
}

} // namespace

void transform_batch(const LaneFft& fft, size_t batch, const Sample* in, size_t in_stride,
                     Sample* out, FftStrides out_strides, float* scratch) {
    const float sign = fft.inverse ? -1 : 1;
    const TileReal scales[2] = {all(fft.scale), all(sign * fft.scale)};
    const uint32_t* const rows = fft.rows.data();
    const size_t size = fft.size;
    for (size_t done = 0; done < batch; done += sequences) {
        const size_t first = std::min(done, batch - sequences);
        Sample* to = out + first * out_strides.distance;
        run_passes(fft, 0, {in + first, in_stride, sign}, scratch, size);
        if (out_strides.distance == 1) {
            for (size_t k = 0; k < size; ++k)
                for (size_t lane = 0; lane < sequences; lane += tile) {
                    const Value value = get_row(scratch + rows[k] * row_floats + lane);
                    put_samples({value.re * scales[0], value.im * scales[1]},
                                to + k * out_strides.stride + lane);
                }
            continue;
        }
        for (size_t lane = 0; lane < sequences; lane += tile)
            for (size_t written = 0; written < 2 * size; written += tile) {
                const size_t part = std::min(written, 2 * size - tile);
                TileReal v[tile];
                for (size_t i = 0; i < tile; ++i) {
                    const size_t half = (tile == 1 ? part : i) % 2;
                    const float* row = scratch + rows[part / 2 + i / 2] * row_floats + lane;
                    v[i] = hn::Load(TileTag(), row + half * sequences) * scales[half];
                }
                transpose_tile(v);
                for (size_t i = 0; i < tile; ++i) {
                    auto* sequence =
                        reinterpret_cast<float*>(to + (lane + i) * out_strides.distance);
                    hn::StoreU(v[i], TileTag(), sequence + part);
                }
            }
    }
}

void transform_long(const LaneFft& fft, const float* twiddles, const Sample* in, Sample* out,
                    float* scratch) {
    const float sign = fft.inverse ? -1 : 1;
    const uint32_t* const rows = fft.rows.data();
    const size_t size = fft.size;
    run_passes(fft, 0, {in, sequences, sign}, scratch, size);
    // The last butterflies run across the lanes, so rows and lanes change places first.
    for (size_t k = 0; k < size; k += tile) {
        TileReal re[sequences], im[sequences];
        for (size_t lane = 0; lane < sequences; lane += tile) {
            for (size_t i = 0; i < tile; ++i) {
                const Value value = get_row(scratch + rows[k + i] * row_floats + lane) *
                                    get_row(twiddles + (k + i) * row_floats + lane);
                re[lane + i] = value.re;
                im[lane + i] = value.im;
            }
            transpose_tile(re + lane);
            transpose_tile(im + lane);
        }
        Value v[sequences];
        for (size_t q = 0; q < sequences; ++q)
            v[q] = {re[q], im[q]};
        butterfly(v);
        for (size_t q = 0; q < sequences; ++q)
            put_samples({v[q].re, v[q].im * all(sign)}, out + k + q * size);
    }
}

} // namespace gr::zakotfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::zakotfs {

HWY_EXPORT(transform_batch);
HWY_EXPORT(transform_long);

void transform_batch(const LaneFft& fft, size_t batch, const Sample* in, size_t in_stride,
                     Sample* out, FftStrides out_strides, float* scratch) {
    HWY_DYNAMIC_DISPATCH(transform_batch)(fft, batch, in, in_stride, out, out_strides, scratch);
}
void transform_long(const LaneFft& fft, const float* twiddles, const Sample* in, Sample* out,
                    float* scratch) {
    HWY_DYNAMIC_DISPATCH(transform_long)(fft, twiddles, in, out, scratch);
}

} // namespace gr::zakotfs
#endif
