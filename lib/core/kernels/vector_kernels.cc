#include "core/kernels/vector_kernels.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/vector_kernels.cc"
#include <hwy/foreach_target.h>

#include "core/kernels/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::zakotfs::HWY_NAMESPACE {

void split(const Sample* in, Planar out, size_t count) {
    size_t i = 0;
    for (; i + width <= count; i += width)
        store(load(in + i), out + i);
    for (; i < count; ++i)
        out.set(i, in[i]);
}

void merge(Planar in, Sample* out, size_t count) {
    size_t i = 0;
    for (; i + width <= count; i += width)
        store(load(in + i), out + i);
    for (; i < count; ++i)
        out[i] = in[i];
}

void deal(const Sample* in, size_t phases, Sample* out, size_t pitch, size_t count) {
    size_t i = 0;
#if HWY_TARGET != HWY_SCALAR
    // A sample moves as one 64-bit lane.
    const hn::Repartition<double, Tag> pairs;
    const auto* from = reinterpret_cast<const double*>(in);
    hn::Vec<decltype(pairs)> hands[3];
    const auto put_down = [&](size_t dealt) HWY_ATTR {
        for (size_t phase = 0; phase < dealt; ++phase)
            store(hn::BitCast(Tag(), hands[phase]), floats(out + phase * pitch + i));
    };
    for (; phases == 2 && i + width / 2 <= count; i += width / 2) {
        hn::LoadInterleaved2(pairs, from + 2 * i, hands[0], hands[1]);
        put_down(2);
    }
    for (; phases == 3 && i + width / 2 <= count; i += width / 2) {
        hn::LoadInterleaved3(pairs, from + 3 * i, hands[0], hands[1], hands[2]);
        put_down(3);
    }
#endif
    for (; i < count; ++i)
        for (size_t phase = 0; phase < phases; ++phase)
            out[phase * pitch + i] = in[i * phases + phase];
}

void fill_tone(double cycles, Planar out, size_t count) {
    // Each round doubles what is known, so that rounding errors do not build up.
    std::complex<double> turn = std::polar(1.0, two_pi * cycles);
    out.set(0, 1);
    for (size_t known = 1; known < count; known *= 2, turn *= turn) {
        const Sample factor(turn);
        for (size_t i = 0; known < width && i < known; ++i)
            out.set(known + i, out[i] * factor);
        for (size_t i = 0; known >= width && i < std::min(known, count - known); i += width)
            store(load(out + i) * splat(factor), out + (known + i));
    }
}

/// Taps `apart` places from each other meet the same vectors one vector apart, so `Taps` of them
/// share each load.
template <size_t Vectors, size_t Taps>
HWY_INLINE void add_taps(const float* in, const float* taps, size_t apart, Real (&sums)[Vectors]) {
    Real weights[Taps];
    for (size_t t = 0; t < Taps; ++t)
        weights[t] = splat(taps[t * apart]);
#pragma GCC unroll 16
    for (size_t v = 0; v < Vectors + Taps - 1; ++v) {
        Real values = load(in + v * width);
        if constexpr (Taps > 1)
            hold(values);
        for (size_t t = 0; t < Taps; ++t)
            if (v >= t && v - t < Vectors)
                sums[v - t] = hn::MulAdd(weights[t], values, sums[v - t]);
    }
}

template <size_t Vectors>
HWY_INLINE void filter_vectors(const float* in, size_t stride, Span<const float> taps, float* out,
                               bool accumulate) {
    Real sums[Vectors];
    for (size_t v = 0; v < Vectors; ++v)
        sums[v] = accumulate ? load(out + v * width) : splat(0.0F);
    size_t t = 0;
    if constexpr (Vectors > 2 && width > 2) {
        constexpr size_t apart = width / 2;
        for (; stride == 2 && t + 3 * apart <= taps.size(); t += 2 * apart)
            for (const size_t end = t + apart; t < end; ++t)
                add_taps<Vectors, 3>(in + 2 * t, &taps[t], apart, sums);
        for (; stride == 2 && t + 2 * apart <= taps.size(); t += apart)
            for (const size_t end = t + apart; t < end; ++t)
                add_taps<Vectors, 2>(in + 2 * t, &taps[t], apart, sums);
    }
    for (; t < taps.size(); ++t)
        add_taps<Vectors, 1>(in + t * stride, &taps[t], 0, sums);
    for (size_t v = 0; v < Vectors; ++v)
        store(sums[v], out + v * width);
}

void filter(const float* in, size_t stride, Span<const float> taps, float* out, size_t count,
            bool accumulate) {
    size_t i = 0;
    for (; i + 8 * width <= count; i += 8 * width)
        filter_vectors<8>(in + i, stride, taps, out + i, accumulate);
    for (; i + 4 * width <= count; i += 4 * width)
        filter_vectors<4>(in + i, stride, taps, out + i, accumulate);
    for (; i + 2 * width <= count; i += 2 * width)
        filter_vectors<2>(in + i, stride, taps, out + i, accumulate);
    for (; i + width <= count; i += width)
        filter_vectors<1>(in + i, stride, taps, out + i, accumulate);
    if (i < count && count >= width) {
        // The last vector's worth once more, of which only the new values are kept.
        float last[width];
        filter_vectors<1>(in + count - width, stride, taps, last, false);
        for (; i < count; ++i)
            out[i] = (accumulate ? out[i] : 0) + last[i + width - count];
    }
    for (; i < count; ++i) {
        float sum = accumulate ? out[i] : 0;
        for (size_t t = 0; t < taps.size(); ++t)
            sum += taps[t] * in[i + t * stride];
        out[i] = sum;
    }
}

void multiply(const Sample* in, Sample offset, Sample gain, Planar factors, Sample* out,
              size_t count) {
    size_t i = 0;
    for (; i + width <= count; i += width)
        store((load(in + i) - splat(offset)) * (splat(gain) * load(factors + i)), out + i);
    for (; i < count; ++i)
        out[i] = (in[i] - offset) * gain * factors[i];
}

void weigh(const float* in, const float* weights, float* out, size_t count, bool accumulate) {
    size_t i = 0;
    for (; i + width <= count; i += width) {
        const Real before = accumulate ? load(out + i) : splat(0.0F);
        store(hn::MulAdd(load(in + i), load(weights + i), before), out + i);
    }
    for (; i < count; ++i)
        out[i] = (accumulate ? out[i] : 0) + in[i] * weights[i];
}

void copy_scaled(const Sample* in, float gain, Sample* out, size_t count) {
    size_t i = 0;
    for (; i + width <= 2 * count; i += width)
        store(load(floats(in) + i) * splat(gain), floats(out) + i);
    for (; i < 2 * count; ++i)
        floats(out)[i] = floats(in)[i] * gain;
}

void add_scaled(const Sample* in, Sample gain, Sample* out, size_t count) {
    size_t i = 0;
    for (; i + width <= count; i += width)
        store(load(out + i) + load(in + i) * splat(gain), out + i);
    for (; i < count; ++i)
        out[i] += gain * in[i];
}

void subtract(Sample* values, Sample offset, size_t count) {
    float* parts = floats(values);
    for (size_t i = 0; i < 2 * count; i += 2) {
        parts[i] -= offset.real();
        parts[i + 1] -= offset.imag();
    }
}

void squared_magnitudes(const Sample* in, float* out, size_t count) {
    size_t i = 0;
    for (; i + width <= count; i += width)
        store(norm(load(in + i)), out + i);
    for (; i < count; ++i)
        out[i] = std::norm(in[i]);
}

Sample dot(const Sample* a, const Sample* b, size_t count) {
    ProductSum sum;
    size_t i = 0;
    for (; i + width <= count; i += width)
        sum.add(load(a + i), load(b + i));
    Sample result = total(sum.conjugated());
    for (; i < count; ++i)
        result += std::conj(a[i]) * b[i];
    return result;
}

Moments moments(const Sample* in, size_t count) {
    // Real and imaginary parts stay interleaved until the end, in two chains of sums.
    Complex sums = zero(), energies = zero();
    size_t i = 0;
    for (; i + width <= count; i += width) {
        const Complex parts{load(floats(in + i)), load(floats(in + i) + width)};
        sums = sums + parts;
        energies = {hn::MulAdd(parts.re, parts.re, energies.re),
                    hn::MulAdd(parts.im, parts.im, energies.im)};
    }
    Sample lane_sums[width];
    store(sums.re, floats(lane_sums));
    store(sums.im, floats(lane_sums) + width);
    Moments result{total(load(lane_sums)), total(energies.re + energies.im)};
    for (; i < count; ++i) {
        result.sum += in[i];
        result.energy += std::norm(in[i]);
    }
    return result;
}

float peak_power(const Sample* in, size_t count) {
    Real peak = splat(0.0F);
    for (size_t i = 0; i < count; i += width)
        peak = hn::Max(peak, norm(load(in + i)));
    return hn::GetLane(hn::MaxOfLanes(Tag(), peak));
}

void copy_finite(const Sample* in, Sample* out, size_t count) {
    constexpr float largest = 1e12F;
    const float* from = floats(in);
    float* to = floats(out);
    size_t i = 0;
    for (; i + width <= 2 * count; i += width) {
        const Real value = load(from + i);
        store(hn::IfThenElseZero(hn::Abs(value) < splat(largest), value), to + i);
    }
    for (; i < 2 * count; ++i)
        to[i] = std::abs(from[i]) < largest ? from[i] : 0;
}

void limit_magnitude(Sample* samples, size_t count) {
    constexpr float limit = 0.9999F;
    const auto shorten = [&](size_t from, size_t to) {
        for (size_t i = from; i < to; ++i)
            if (std::norm(samples[i]) > limit * limit)
                samples[i] *= limit / std::abs(samples[i]);
    };
    size_t i = 0;
    for (; i + width <= count; i += width)
        if (!hn::AllFalse(Tag(), norm(load(samples + i)) > splat(limit * limit)))
            shorten(i, i + width);
    shorten(i, count);
}

template <size_t Vectors>
HWY_INLINE void correlate_vectors(Planar in, size_t stride, Span<const Sample> reference,
                                  Sample* out) {
    ProductSum sums[Vectors];
    for (const Sample value : reference) {
        for (size_t v = 0; v < Vectors; ++v)
            sums[v].add(splat(value), load(in + v * width));
        in = in + stride;
    }
    for (size_t v = 0; v < Vectors; ++v)
        store(sums[v].conjugated(), out + v * width);
}

void correlate(Planar in, size_t stride, Span<const Sample> reference, Sample* out, size_t lags) {
    size_t lag = 0;
    // Two vectors at once hide the adder's latency.
    for (; lag + width < lags; lag += 2 * width)
        correlate_vectors<2>(in + lag, stride, reference, out + lag);
    if (lag < lags)
        correlate_vectors<1>(in + lag, stride, reference, out + lag);
}

} // namespace gr::zakotfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::zakotfs {

HWY_EXPORT(split);
HWY_EXPORT(merge);
HWY_EXPORT(deal);
HWY_EXPORT(fill_tone);
HWY_EXPORT(filter);
HWY_EXPORT(multiply);
HWY_EXPORT(weigh);
HWY_EXPORT(copy_scaled);
HWY_EXPORT(add_scaled);
HWY_EXPORT(subtract);
HWY_EXPORT(squared_magnitudes);
HWY_EXPORT(dot);
HWY_EXPORT(moments);
HWY_EXPORT(peak_power);
HWY_EXPORT(copy_finite);
HWY_EXPORT(limit_magnitude);
HWY_EXPORT(correlate);

void split(const Sample* in, Planar out, size_t count) {
    HWY_DYNAMIC_DISPATCH(split)(in, out, count);
}
void deal(const Sample* in, size_t phases, Sample* out, size_t pitch, size_t count) {
    HWY_DYNAMIC_DISPATCH(deal)(in, phases, out, pitch, count);
}
void fill_tone(double cycles, Planar out, size_t count) {
    HWY_DYNAMIC_DISPATCH(fill_tone)(cycles, out, count);
}
void merge(Planar in, Sample* out, size_t count) { HWY_DYNAMIC_DISPATCH(merge)(in, out, count); }
void filter(const float* in, size_t stride, Span<const float> taps, float* out, size_t count,
            bool accumulate) {
    HWY_DYNAMIC_DISPATCH(filter)(in, stride, taps, out, count, accumulate);
}
void multiply(const Sample* in, Sample offset, Sample gain, Planar factors, Sample* out,
              size_t count) {
    HWY_DYNAMIC_DISPATCH(multiply)(in, offset, gain, factors, out, count);
}
void weigh(const float* in, const float* weights, float* out, size_t count, bool accumulate) {
    HWY_DYNAMIC_DISPATCH(weigh)(in, weights, out, count, accumulate);
}
void copy_scaled(const Sample* in, float gain, Sample* out, size_t count) {
    HWY_DYNAMIC_DISPATCH(copy_scaled)(in, gain, out, count);
}
void add_scaled(const Sample* in, Sample gain, Sample* out, size_t count) {
    HWY_DYNAMIC_DISPATCH(add_scaled)(in, gain, out, count);
}
void subtract(Sample* values, Sample offset, size_t count) {
    HWY_DYNAMIC_DISPATCH(subtract)(values, offset, count);
}
void squared_magnitudes(const Sample* in, float* out, size_t count) {
    HWY_DYNAMIC_DISPATCH(squared_magnitudes)(in, out, count);
}
Sample dot(const Sample* a, const Sample* b, size_t count) {
    return HWY_DYNAMIC_DISPATCH(dot)(a, b, count);
}
Moments moments(const Sample* in, size_t count) { return HWY_DYNAMIC_DISPATCH(moments)(in, count); }
float peak_power(const Sample* in, size_t count) {
    return HWY_DYNAMIC_DISPATCH(peak_power)(in, count);
}
void copy_finite(const Sample* in, Sample* out, size_t count) {
    HWY_DYNAMIC_DISPATCH(copy_finite)(in, out, count);
}
void limit_magnitude(Sample* samples, size_t count) {
    HWY_DYNAMIC_DISPATCH(limit_magnitude)(samples, count);
}
void correlate(Planar in, size_t stride, Span<const Sample> reference, Sample* out, size_t lags) {
    HWY_DYNAMIC_DISPATCH(correlate)(in, stride, reference, out, lags);
}

} // namespace gr::zakotfs
#endif
