#include "core/channel/emulator_kernels.h"

#include "core/kernels/aligned.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/channel/emulator_kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::zakotfs::HWY_NAMESPACE {
namespace {
namespace hn = hwy::HWY_NAMESPACE;

using FloatTag = hn::CappedTag<float, lanes>;
using WordTag = hn::RebindToUnsigned<FloatTag>;
using Floats = hn::Vec<FloatTag>;
using Words = hn::Vec<WordTag>;
constexpr FloatTag floats;
constexpr WordTag words;
constexpr size_t width = hn::MaxLanes(floats);

struct Complexes {
    Floats re, im;
};

HWY_INLINE Floats all(double value) { return hn::Set(floats, static_cast<float>(value)); }

HWY_INLINE Floats signed_value(Words bits) {
    return hn::ConvertTo(floats, hn::BitCast(hn::RebindToSigned<FloatTag>(), bits));
}

HWY_INLINE Complexes multiply_add(const Complexes& a, const Complexes& b, const Complexes& sum) {
    return {hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
            hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im))};
}

HWY_INLINE Complexes multiply(const Complexes& a, const Complexes& b) {
    return {hn::NegMulAdd(a.im, b.im, hn::Mul(a.re, b.re)),
            hn::MulAdd(a.im, b.re, hn::Mul(a.re, b.im))};
}

/// exp(j 2 pi phase / 2^32), as the square of the Taylor series at half the angle.
HWY_INLINE Complexes phasor(Words phase) {
    const Floats x = hn::Mul(signed_value(phase), all(pi * 0x1p-32));
    const Floats square = hn::Mul(x, x);
    Floats sine = all(-1.0 / 39916800), cosine = all(1.0 / 479001600);
    for (const double term : {1.0 / 362880, -1.0 / 5040, 1.0 / 120, -1.0 / 6, 1.0})
        sine = hn::MulAdd(sine, square, all(term));
    for (const double term : {-1.0 / 3628800, 1.0 / 40320, -1.0 / 720, 1.0 / 24, -0.5, 1.0})
        cosine = hn::MulAdd(cosine, square, all(term));
    const Complexes half{cosine, hn::Mul(sine, x)};
    return multiply(half, half);
}

/// Replaces each vector of samples, at index n, by change(n, vector).
template <class Change>
HWY_INLINE void change_samples(Span<Sample> samples, const Change& change) {
    Sample last[width];
    for (size_t n = 0; n < samples.size(); n += width) {
        const size_t left = samples.size() - n;
        if (left < width)
            std::copy_n(&samples[n], left, last);
        auto* parts = reinterpret_cast<float*>(left < width ? last : &samples[n]);
        Complexes value;
        hn::LoadInterleaved2(floats, parts, value.re, value.im);
        value = change(n, value);
        hn::StoreInterleaved2(value.re, value.im, floats, parts);
        if (left < width)
            std::copy_n(last, left, &samples[n]);
    }
}

// Enough independent vectors to hide the latency of a chain of operations.
constexpr size_t strip = 4;

template <int rotation>
HWY_INLINE void threefry_round(Words* a, Words* b) {
    for (size_t v = 0; v < strip; ++v) {
        a[v] = hn::Add(a[v], b[v]);
        b[v] = hn::Xor(hn::RotateRight<32 - rotation>(b[v]), a[v]);
    }
}

template <int... rotations>
HWY_INLINE void threefry_rounds(const uint32_t* keys, uint32_t group, Words* a, Words* b) {
    (threefry_round<rotations>(a, b), ...);
    for (size_t v = 0; v < strip; ++v) {
        a[v] = hn::Add(a[v], hn::Set(words, keys[group % 3]));
        b[v] = hn::Add(b[v], hn::Set(words, keys[(group + 1) % 3] + group));
    }
}

/// Threefry-2x32 with 20 rounds (Salmon et al., SC 2011): 64 random bits for each counter of a
/// strip that begins at `first`.
HWY_INLINE void threefry(uint64_t key, uint64_t first, uint32_t* low_bits, uint32_t* high_bits) {
    const auto low = static_cast<uint32_t>(key), high = static_cast<uint32_t>(key >> 32);
    const uint32_t keys[] = {low, high, low ^ high ^ 0x1bd11bda};
    const Words start = hn::Set(words, static_cast<uint32_t>(first));
    Words a[strip], b[strip];
    for (size_t v = 0; v < strip; ++v) {
        a[v] = hn::Add(start, hn::Iota(words, static_cast<uint32_t>(v * width)));
        // The mask is -1 in the lanes whose low word has wrapped.
        b[v] = hn::Sub(hn::Set(words, static_cast<uint32_t>(first >> 32)),
                       hn::VecFromMask(words, hn::Lt(a[v], start)));
    }
    threefry_rounds<>(keys, 0, a, b);
    threefry_rounds<13, 15, 26, 6>(keys, 1, a, b);
    threefry_rounds<17, 29, 16, 24>(keys, 2, a, b);
    threefry_rounds<13, 15, 26, 6>(keys, 3, a, b);
    threefry_rounds<17, 29, 16, 24>(keys, 4, a, b);
    threefry_rounds<13, 15, 26, 6>(keys, 5, a, b);
    for (size_t v = 0; v < strip; ++v) {
        hn::Store(a[v], words, low_bits + v * width);
        hn::Store(b[v], words, high_bits + v * width);
    }
}

/// An exponential variate of mean 1, from all of `a` and the lowest byte of `b`.
HWY_INLINE Floats exponential(Words a, Words b) {
    const Words byte = hn::Set(words, 0xff);
    const Words fine = hn::Or(hn::ShiftLeft<8>(hn::And(a, byte)), hn::And(b, byte));
    const Floats uniform = hn::MulAdd(signed_value(hn::ShiftRight<8>(a)), all(0x1p-24),
                                      hn::MulAdd(signed_value(fine), all(0x1p-40), all(0x1p-41)));
    return hn::Abs(hn::Log(floats, uniform));
}

/// Adds one path to `strip` vectors that begin `place` samples into the tile.
HWY_INLINE void add_path(const PathTerm& term, const float* real, const float* imag, size_t tile,
                         size_t place, Complexes* sums) {
    Complexes delayed[strip];
    for (auto& value : delayed)
        value = {all(0), all(0)};
    for (size_t k = 0; k < term.tap_count; ++k) {
        const Floats tap = hn::Set(floats, term.taps[k]);
        for (size_t v = 0; v < strip; ++v) {
            const size_t n = place + v * width + k;
            delayed[v] = {hn::MulAdd(tap, hn::LoadU(floats, real + n), delayed[v].re),
                          hn::MulAdd(tap, hn::LoadU(floats, imag + n), delayed[v].im)};
        }
    }
    const Complexes start{all(term.start.real()), all(term.start.imag())};
    for (size_t v = 0; v < strip; ++v) {
        const float* ramp = term.ramp + tile * term.ramp_stride + place + v * width;
        const Complexes turn{hn::Load(floats, ramp), hn::Load(floats, ramp + path_tile)};
        sums[v] = multiply_add(multiply(start, turn), delayed[v], sums[v]);
    }
}

} // namespace

void sum_paths_kernel(Span<PathTerm> terms, const float* real, const float* imag, size_t skipped,
                      size_t tiles, Sample* out) {
    // Skipped and computed tiles share one loop, so the phasors round alike wherever a call begins.
    for (size_t index = 0; index < skipped + tiles; ++index) {
        const size_t tile = (index - skipped) * path_tile;
        for (size_t place = 0; index >= skipped && place < path_tile; place += strip * width) {
            Complexes sums[strip];
            for (auto& sum : sums)
                sum = {all(0), all(0)};
            for (const auto& term : terms)
                add_path(term, real + tile - term.reach, imag + tile - term.reach, index, place,
                         sums);
            for (size_t v = 0; v < strip; ++v)
                hn::StoreInterleaved2(sums[v].re, sums[v].im, floats,
                                      reinterpret_cast<float*>(out + tile + place + v * width));
        }
        for (auto& term : terms)
            term.start *= term.step;
    }
}

void sum_rays_kernel(const uint32_t* phases, const uint32_t* steps, size_t count,
                     Span<std::complex<double>> out) {
    HWY_ALIGN uint32_t now[most_rays];
    HWY_ALIGN float amplitudes[most_rays] = {};
    std::copy_n(phases, most_rays, now);
    std::fill_n(amplitudes, count, 1 / std::sqrt(static_cast<float>(count)));
    for (auto& value : out) {
        Complexes sum{all(0), all(0)};
        for (size_t n = 0; n < most_rays; n += width) {
            const Words phase = hn::Load(words, now + n);
            const Floats amplitude = hn::Load(floats, amplitudes + n);
            const auto [re, im] = phasor(phase);
            sum = {hn::MulAdd(amplitude, re, sum.re), hn::MulAdd(amplitude, im, sum.im)};
            hn::Store(hn::Add(phase, hn::LoadU(words, steps + n)), words, now + n);
        }
        value = {hn::GetLane(hn::SumOfLanes(floats, sum.re)),
                 hn::GetLane(hn::SumOfLanes(floats, sum.im))};
    }
}

void interpolate_ramps_kernel(const std::complex<double>* knots, size_t spacing, size_t tiles,
                              float* ramps) {
    const Floats scale = all(1.0 / spacing);
    for (size_t first = 0; first < tiles * path_tile; first += spacing, ++knots) {
        const std::complex<double> square = (knots[0] + knots[2]) / 2.0 - knots[1];
        const std::complex<double> cube = (knots[3] - knots[0]) / 6.0 + (knots[1] - knots[2]) / 2.0;
        const std::complex<double> terms[] = {square, knots[2] - knots[1] - square - cube,
                                              knots[1]};
        for (size_t n = 0; n < spacing; n += width) {
            const Floats x = hn::Mul(scale, hn::Iota(floats, static_cast<float>(n)));
            Complexes value{all(cube.real()), all(cube.imag())};
            for (const auto& term : terms)
                value = {hn::MulAdd(value.re, x, all(term.real())),
                         hn::MulAdd(value.im, x, all(term.imag()))};
            float* real = ramps + (first + n) / path_tile * path_tile + first + n;
            if (spacing >= width) {
                hn::Store(value.re, floats, real);
                hn::Store(value.im, floats, real + path_tile);
                continue;
            }
            HWY_ALIGN float parts[2 * width];
            hn::Store(value.re, floats, parts);
            hn::Store(value.im, floats, parts + width);
            std::copy_n(parts, spacing, real);
            std::copy_n(parts + width, spacing, real + path_tile);
        }
    }
}

void compress_kernel(float* real, float* imag, size_t count, float saturation_power) {
    const Floats scale = all(1 / saturation_power);
    for (size_t n = 0; n < count; n += width) {
        const Floats re = hn::LoadU(floats, real + n), im = hn::LoadU(floats, imag + n);
        const Floats drive = hn::Mul(scale, hn::MulAdd(re, re, hn::Mul(im, im)));
        const Floats gain = hn::Div(all(1), hn::Sqrt(hn::Sqrt(hn::MulAdd(drive, drive, all(1)))));
        hn::StoreU(hn::Mul(gain, re), floats, real + n);
        hn::StoreU(hn::Mul(gain, im), floats, imag + n);
    }
}

void bend_kernel(float* real, float* imag, size_t count, float saturation_power,
                 const PolynomialCurve& curve) {
    const Floats scale = all(std::exp(-curve.centre) / saturation_power);
    const Floats least = all(std::exp(-curve.reach));
    for (size_t n = 0; n < count; n += width) {
        const Complexes in{hn::LoadU(floats, real + n), hn::LoadU(floats, imag + n)};
        const Floats drive = hn::Mul(scale, hn::MulAdd(in.re, in.re, hn::Mul(in.im, in.im)));
        const Floats level = hn::Log(floats, hn::Max(drive, least));
        const Floats x = hn::Min(level, all(curve.reach));
        Floats log_gain = all(0), cycles = all(0);
        for (size_t k = 0; k < PolynomialCurve::terms; ++k) {
            log_gain = hn::MulAdd(log_gain, x, all(curve.log_gain[k]));
            cycles = hn::MulAdd(cycles, x, all(curve.cycles[k]));
        }
        const Floats gain = hn::Exp(floats, hn::MulAdd(all(0.5), hn::Sub(x, level), log_gain));
        const Words phase = hn::BitCast(words, hn::NearestInt(hn::Mul(cycles, all(0x1p32))));
        const Complexes out = multiply(in, phasor(phase));
        hn::StoreU(hn::Mul(gain, out.re), floats, real + n);
        hn::StoreU(hn::Mul(gain, out.im), floats, imag + n);
    }
}

void turn_samples_kernel(Span<Sample> samples, const uint32_t* phases) {
    change_samples(samples, [&](size_t n, const Complexes& value) HWY_ATTR {
        return multiply(value, phasor(hn::LoadU(words, phases + n)));
    });
}

/// The Box-Muller transform, in passes whose dependency chains are short enough to be pipelined.
void add_gaussian_kernel(Span<Sample> samples, uint64_t key, uint64_t first, float deviation) {
    constexpr size_t batch = 256;
    HWY_ALIGN uint32_t a[batch], b[batch];
    HWY_ALIGN float powers[batch];
    for (size_t done = 0; done < samples.size(); done += batch) {
        const size_t count = std::min(batch, samples.size() - done);
        for (size_t n = 0; n < count; n += strip * width)
            threefry(key, first + done + n, a + n, b + n);
        for (size_t n = 0; n < count; n += width)
            hn::Store(exponential(hn::Load(words, a + n), hn::Load(words, b + n)), floats,
                      powers + n);
        change_samples(samples.subspan(done, count), [&](size_t n, const Complexes& sum) HWY_ATTR {
            const Floats radius = hn::Mul(all(deviation), hn::Sqrt(hn::Load(floats, powers + n)));
            const auto [re, im] = phasor(hn::AndNot(hn::Set(words, 0xff), hn::Load(words, b + n)));
            return Complexes{hn::MulAdd(radius, re, sum.re), hn::MulAdd(radius, im, sum.im)};
        });
    }
}

void map_iq_kernel(Span<Sample> samples, const IqMap& map) {
    change_samples(samples, [map](size_t, const Complexes& value) HWY_ATTR {
        return Complexes{
            hn::MulAdd(all(map.i_from_i), value.re, all(map.dc)),
            hn::MulAdd(all(map.q_from_i), value.re, hn::Mul(all(map.q_from_q), value.im))};
    });
}

} // namespace gr::zakotfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::zakotfs {

HWY_EXPORT(sum_paths_kernel);
HWY_EXPORT(sum_rays_kernel);
HWY_EXPORT(interpolate_ramps_kernel);
HWY_EXPORT(compress_kernel);
HWY_EXPORT(bend_kernel);
HWY_EXPORT(turn_samples_kernel);
HWY_EXPORT(add_gaussian_kernel);
HWY_EXPORT(map_iq_kernel);

void sum_paths(Span<PathTerm> terms, const float* real, const float* imag, size_t skipped,
               size_t tiles, Sample* out) {
    HWY_DYNAMIC_DISPATCH(sum_paths_kernel)(terms, real, imag, skipped, tiles, out);
}

void sum_rays(const uint32_t* phases, const uint32_t* steps, size_t count,
              Span<std::complex<double>> out) {
    HWY_DYNAMIC_DISPATCH(sum_rays_kernel)(phases, steps, count, out);
}

void interpolate_ramps(const std::complex<double>* knots, size_t spacing, size_t tiles,
                       float* ramps) {
    HWY_DYNAMIC_DISPATCH(interpolate_ramps_kernel)(knots, spacing, tiles, ramps);
}

void compress(float* real, float* imag, size_t count, float saturation_power) {
    HWY_DYNAMIC_DISPATCH(compress_kernel)(real, imag, count, saturation_power);
}

void bend(float* real, float* imag, size_t count, float saturation_power,
          const PolynomialCurve& curve) {
    HWY_DYNAMIC_DISPATCH(bend_kernel)(real, imag, count, saturation_power, curve);
}

void turn_samples(Span<Sample> samples, const uint32_t* phases) {
    HWY_DYNAMIC_DISPATCH(turn_samples_kernel)(samples, phases);
}

void add_gaussian(Span<Sample> samples, uint64_t key, uint64_t first, float deviation) {
    HWY_DYNAMIC_DISPATCH(add_gaussian_kernel)(samples, key, first, deviation);
}

void map_iq(Span<Sample> samples, const IqMap& map) {
    HWY_DYNAMIC_DISPATCH(map_iq_kernel)(samples, map);
}

} // namespace gr::zakotfs
#endif
