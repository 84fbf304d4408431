#include "core/sync/sync_kernels.h"

#include "core/kernels/vector_kernels.h"

#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/sync/sync_kernels.cc"
#include <hwy/foreach_target.h>

#include "core/kernels/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::zakotfs::HWY_NAMESPACE {

template <class D>
HWY_INLINE void add_segments(D d, Planar in, Span<const Sample> weights, size_t segment,
                             Planar out) {
    size_t n = 0;
    for (const Sample weight : weights) {
        const ComplexOf<hn::Vec<D>> factor{hn::Set(d, weight.real()), hn::Set(d, -weight.imag())};
        for (const size_t end = n + segment; n < end; n += hn::Lanes(d)) {
            const auto sum =
                factor * ComplexOf<hn::Vec<D>>{hn::LoadU(d, in.re + n), hn::LoadU(d, in.im + n)};
            hn::StoreU(hn::LoadU(d, out.re + n) + sum.re, d, out.re + n);
            hn::StoreU(hn::LoadU(d, out.im + n) + sum.im, d, out.im + n);
        }
    }
}

void add_finger(Planar in, Span<const Sample> weights, size_t segment, Planar out) {
    if (segment >= tile)
        add_segments(TileTag(), in, weights, segment, out);
    else
        add_segments(hn::CappedTag<float, 1>(), in, weights, segment, out);
}

void run_trellis(const float* soft, size_t steps, const float* signs, float* scores,
                 float* margins) {
    constexpr size_t pairs = trellis_states / 2;
    for (size_t step = 0; step < steps; ++step, soft += 3, margins += trellis_states) {
        Complex next[pairs / width]; // states 2 s and 2 s + 1
        for (size_t s = 0; s < pairs; s += width) {
            Real match = splat(soft[0]) * load(signs + s);
            for (size_t bit = 1; bit < 3; ++bit)
                match = hn::MulAdd(splat(soft[bit]), load(signs + bit * pairs + s), match);
            const Real lower = load(scores + s), upper = load(scores + pairs + s);
            const Complex from_lower{lower + match, lower - match};
            const Complex from_upper{upper - match, upper + match};
            store(from_upper - from_lower, Planar{margins + s, margins + pairs + s});
            next[s / width] = {hn::Max(from_lower.re, from_upper.re),
                               hn::Max(from_lower.im, from_upper.im)};
        }
        for (size_t s = 0; s < pairs; s += width)
            hn::StoreInterleaved2(next[s / width].re, next[s / width].im, Tag(), scores + 2 * s);
    }
}

/// The sums of each two neighbouring lanes.
HWY_INLINE Real add_neighbours(Real lower, Real upper) {
#if HWY_TARGET == HWY_SCALAR
    return lower + upper;
#else
    return hn::ConcatEven(Tag(), upper, lower) + hn::ConcatOdd(Tag(), upper, lower);
#endif
}

void sum_powers(const Sample* in, size_t run, float* out, size_t count) {
    size_t sums = count * run / 2;
    for (size_t i = 0; i < sums; i += width)
        store(add_neighbours(norm(load(in + 2 * i)), norm(load(in + 2 * i + width))), out + i);
    for (sums /= 2; sums >= count; sums /= 2)
        for (size_t i = 0; i < sums; i += width)
            store(add_neighbours(load(out + 2 * i), load(out + 2 * i + width)), out + i);
}

void sum_runs(const Sample* in, size_t run, Sample* out, size_t count) {
    size_t i = 0;
#if HWY_TARGET != HWY_SCALAR
    // A sample moves as one 64-bit lane.
    const hn::Repartition<double, Tag> pairs;
    const auto* from = reinterpret_cast<const double*>(in);
    hn::Vec<decltype(pairs)> first, second, third;
    for (; run == 2 && i < count; i += width / 2) {
        hn::LoadInterleaved2(pairs, from + 2 * i, first, second);
        store(hn::BitCast(Tag(), first) + hn::BitCast(Tag(), second), floats(out + i));
    }
    for (; run == 3 && i < count; i += width / 2) {
        hn::LoadInterleaved3(pairs, from + 3 * i, first, second, third);
        store(hn::BitCast(Tag(), first) + hn::BitCast(Tag(), second) + hn::BitCast(Tag(), third),
              floats(out + i));
    }
#endif
    for (; i < count; ++i)
        out[i] = std::accumulate(in + i * run, in + (i + 1) * run, Sample());
}

float filtered_energy(const Sample* in, Span<const float> taps, size_t step, size_t looks) {
    const TileTag d;
    TileReal energy = hn::Zero(d);
    // A transpose adds up the lanes of several looks at once.
    for (size_t first = 0; first < looks; first += tile) {
        const float* from[tile];
        for (size_t look = 0; look < tile; ++look)
            from[look] = floats(in + std::min(first + look, looks - 1) * step);
        TileReal parts[2] = {hn::Zero(d), hn::Zero(d)}, sums[tile];
        for (TileReal& sum : sums)
            sum = hn::Zero(d);
        for (size_t t = 0; t < taps.size(); t += tile)
            for (size_t look = 0; look < tile; ++look) {
                TileReal& sum = tile == 1 ? parts[t % 2] : sums[look];
                sum = hn::MulAdd(hn::LoadU(d, &taps[t]), hn::LoadU(d, from[look] + t), sum);
            }
        transpose_tile(sums);
        for (size_t lane = 0; lane < tile; ++lane)
            parts[lane % 2] += sums[lane];
        energy += hn::IfThenElseZero(hn::FirstN(d, std::min(looks - first, tile)),
                                     hn::MulAdd(parts[0], parts[0], parts[1] * parts[1]));
    }
    return hn::GetLane(hn::SumOfLanes(d, energy));
}

void drop_stronger(Sample* values, const float* weights, float limit, size_t count) {
    for (size_t i = 0; i < count; i += width) {
        const Complex value = load(values + i);
        const auto strong = norm(value) * load(weights + i) > splat(limit);
        store(Complex{hn::IfThenZeroElse(strong, value.re), hn::IfThenZeroElse(strong, value.im)},
              values + i);
    }
}

} // namespace gr::zakotfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::zakotfs {

HWY_EXPORT(add_finger);
HWY_EXPORT(run_trellis);
HWY_EXPORT(sum_powers);
HWY_EXPORT(sum_runs);
HWY_EXPORT(filtered_energy);
HWY_EXPORT(drop_stronger);

void add_finger(Planar in, Span<const Sample> weights, size_t segment, Planar out) {
    HWY_DYNAMIC_DISPATCH(add_finger)(in, weights, segment, out);
}
void run_trellis(const float* soft, size_t steps, const float* signs, float* scores,
                 float* margins) {
    HWY_DYNAMIC_DISPATCH(run_trellis)(soft, steps, signs, scores, margins);
}
void sum_powers(const Sample* in, size_t run, float* out, size_t count) {
    HWY_DYNAMIC_DISPATCH(sum_powers)(in, run, out, count);
}
void sum_runs(const Sample* in, size_t run, Sample* out, size_t count) {
    HWY_DYNAMIC_DISPATCH(sum_runs)(in, run, out, count);
}
float filtered_energy(const Sample* in, Span<const float> taps, size_t step, size_t looks) {
    return HWY_DYNAMIC_DISPATCH(filtered_energy)(in, taps, step, looks);
}
void drop_stronger(Sample* values, const float* weights, float limit, size_t count) {
    HWY_DYNAMIC_DISPATCH(drop_stronger)(values, weights, limit, count);
}

} // namespace gr::zakotfs
#endif
