#include "core/sync/sync_kernels.h"

#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/sync/sync_kernels.cc"
#include <hwy/foreach_target.h>

#include "core/kernels/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::zakotfs::HWY_NAMESPACE {

void pair_up(Planar values, size_t count, PairedFactors& factors) {
    for (size_t i = 0; i < count; i += width) {
        const Complex value = load(values + i);
        hn::StoreInterleaved2(value.re, value.re, Tag(), &factors.re[2 * i]);
        hn::StoreInterleaved2(hn::Neg(value.im), value.im, Tag(), &factors.im[2 * i]);
    }
}

#if HWY_TARGET != HWY_SCALAR
constexpr size_t samples_per_vector = width / 2;

/// Interleaved samples times factors that are laid out as in PairedFactors.
HWY_INLINE Real times_paired(Real samples, Real re, Real im) {
    return hn::MulAdd(hn::Reverse2(Tag(), samples), im, samples * re);
}

HWY_INLINE Real alternating(float even, float odd) { return hn::OddEven(splat(odd), splat(even)); }

/// Whole groups of `Vectors` from sample `i` on. Returns the first sample that is left.
template <size_t Vectors>
HWY_INLINE size_t mix_vectors(const Sample* in, Span<const float> taps, Sample dc, Sample gain,
                              const PairedFactors& carrier, Span<Sample> out, size_t i) {
    const Real start = alternating(-dc.real(), -dc.imag());
    const Real gain_re = splat(gain.real()), gain_im = alternating(-gain.imag(), gain.imag());
    const float *re = carrier.re.data(), *im = carrier.im.data();
    for (; i + Vectors * samples_per_vector <= out.size(); i += Vectors * samples_per_vector) {
        // The output is a flowgraph's buffer, which has left the cache since its last lap.
        constexpr size_t line_bytes = 64, prefetched_bytes = 2048;
        for (size_t byte = 0; byte < Vectors * sizeof(Real); byte += line_bytes)
            __builtin_prefetch(reinterpret_cast<const char*>(out.data() + i) + prefetched_bytes +
                               byte);
        Real sums[Vectors];
        for (Real& sum : sums)
            sum = start;
        for (size_t t = 0; t < taps.size(); ++t)
            for (size_t v = 0; v < Vectors; ++v)
                sums[v] = hn::MulAdd(splat(taps[t]), load(floats(in + i + t) + v * width), sums[v]);
#pragma GCC unroll 8
        for (size_t v = 0; v < Vectors; ++v) {
            const size_t part = 2 * i + v * width;
            const Real mixed = times_paired(sums[v], load(re + part), load(im + part));
            store(times_paired(mixed, gain_re, gain_im), floats(out.data()) + part);
        }
    }
    return i;
}
#endif

void multiply_paired(const Sample* in, const PairedFactors& factors, size_t first, Sample* out,
                     size_t count) {
#if HWY_TARGET == HWY_SCALAR
    for (size_t i = 0; i < count; ++i)
        out[i] = in[i] * factors[first + i];
#else
    const float *re = &factors.re[2 * first], *im = &factors.im[2 * first];
#pragma GCC unroll 4
    for (size_t part = 0; part < 2 * count; part += width)
        store(times_paired(load(floats(in) + part), load(re + part), load(im + part)),
              floats(out) + part);
#endif
}

void interpolate_and_mix(const Sample* in, Span<const float> taps, Sample dc, Sample gain,
                         const PairedFactors& carrier, Span<Sample> out) {
    size_t i = 0;
#if HWY_TARGET != HWY_SCALAR
    i = mix_vectors<8>(in, taps, dc, gain, carrier, out, i);
    i = mix_vectors<1>(in, taps, dc, gain, carrier, out, i);
#endif
    for (; i < out.size(); ++i)
        out[i] = std::inner_product(taps.begin(), taps.end(), in + i, -dc) * carrier[i] * gain;
}

void score_cells(const CellScoring& scoring, float* scores, float* totals) {
    const TileTag d;
    const auto [cells, floor_scales, alone_scales, first_chirps] = scoring;
    for (size_t i = 0; i < CellScoring::groups * CellScoring::group_cells; i += tile) {
        const size_t group = i / CellScoring::group_cells;
        const TileReal energy = hn::LoadU(d, cells + i) + hn::LoadU(d, cells + i + 1);
        const TileReal score = hn::Set(d, floor_scales[group]) * energy;
        hn::StoreU(score, d, scores + i);
        hn::StoreU(hn::Max(hn::LoadU(d, first_chirps + i) + score,
                           hn::Set(d, alone_scales[group]) * energy),
                   d, totals + i);
    }
}

uint32_t groups_above(const float* totals, float threshold) {
    const TileTag d;
    uint32_t groups = 0;
    for (size_t i = 0; i < CellScoring::groups * CellScoring::group_cells; i += tile)
        if (!hn::AllFalse(d, hn::LoadU(d, totals + i) > hn::Set(d, threshold)))
            groups |= 1U << i / CellScoring::group_cells;
    return groups;
}

float add_strong_cells(const Sample* cells, size_t count, float scale, float threshold, int bin,
                       const PathProfile& profile) {
    Real excess = splat(0.0F);
    for (size_t lag = 0; lag < count; lag += width) {
        const Real power = norm(load(cells + lag)) * splat(scale);
        const auto strong = power >= splat(threshold);
        if (hn::AllFalse(Tag(), strong))
            continue;
        const Real highest = load(profile.highest + lag);
        const auto higher = hn::And(strong, power > highest);
        store(load(profile.powers + lag) + hn::IfThenElseZero(strong, power - splat(1.0F)),
              profile.powers + lag);
        store(hn::IfThenElse(higher, power, highest), profile.highest + lag);
        store(hn::IfThenElse(higher, splat(static_cast<float>(bin)), load(profile.bins + lag)),
              profile.bins + lag);
        excess += hn::IfThenElseZero(strong, power - splat(threshold));
    }
    return total(excess);
}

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

void sum_neighbours(const float* in, size_t run, float* out, size_t count) {
    for (size_t sums = count * run / 2; sums >= count; sums /= 2, in = out)
        for (size_t i = 0; i < sums; i += width)
            store(add_neighbours(load(in + 2 * i), load(in + 2 * i + width)), out + i);
}

void sum_powers(const Sample* in, size_t run, float* out, size_t count) {
    const auto powers = [](const Sample* samples) HWY_ATTR {
        const Real lower = load(floats(samples)), upper = load(floats(samples) + width);
        return add_neighbours(lower * lower, upper * upper);
    };
    for (size_t i = 0; i < count * run / 2; i += width)
        store(add_neighbours(powers(in + 2 * i), powers(in + 2 * i + width)), out + i);
    HWY_NAMESPACE::sum_neighbours(out, run / 2, out, count);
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

HWY_EXPORT(pair_up);
HWY_EXPORT(multiply_paired);
HWY_EXPORT(interpolate_and_mix);
HWY_EXPORT(score_cells);
HWY_EXPORT(groups_above);
HWY_EXPORT(add_strong_cells);
HWY_EXPORT(add_finger);
HWY_EXPORT(run_trellis);
HWY_EXPORT(sum_neighbours);
HWY_EXPORT(sum_powers);
HWY_EXPORT(sum_runs);
HWY_EXPORT(filtered_energy);
HWY_EXPORT(drop_stronger);

void pair_up(Planar values, size_t count, PairedFactors& factors) {
    HWY_DYNAMIC_DISPATCH(pair_up)(values, count, factors);
}
void multiply_paired(const Sample* in, const PairedFactors& factors, size_t first, Sample* out,
                     size_t count) {
    HWY_DYNAMIC_DISPATCH(multiply_paired)(in, factors, first, out, count);
}
void interpolate_and_mix(const Sample* in, Span<const float> taps, Sample dc, Sample gain,
                         const PairedFactors& carrier, Span<Sample> out) {
    HWY_DYNAMIC_DISPATCH(interpolate_and_mix)(in, taps, dc, gain, carrier, out);
}
void score_cells(const CellScoring& scoring, float* scores, float* totals) {
    HWY_DYNAMIC_DISPATCH(score_cells)(scoring, scores, totals);
}
uint32_t groups_above(const float* totals, float threshold) {
    return HWY_DYNAMIC_DISPATCH(groups_above)(totals, threshold);
}
float add_strong_cells(const Sample* cells, size_t count, float scale, float threshold, int bin,
                       const PathProfile& profile) {
    return HWY_DYNAMIC_DISPATCH(add_strong_cells)(cells, count, scale, threshold, bin, profile);
}
void add_finger(Planar in, Span<const Sample> weights, size_t segment, Planar out) {
    HWY_DYNAMIC_DISPATCH(add_finger)(in, weights, segment, out);
}
void run_trellis(const float* soft, size_t steps, const float* signs, float* scores,
                 float* margins) {
    HWY_DYNAMIC_DISPATCH(run_trellis)(soft, steps, signs, scores, margins);
}
void sum_neighbours(const float* in, size_t run, float* out, size_t count) {
    HWY_DYNAMIC_DISPATCH(sum_neighbours)(in, run, out, count);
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
