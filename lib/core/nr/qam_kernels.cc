// A square QAM is two independent PAM axes, so a lane holds one axis of one symbol. Levels are
// counted in qam_unit, which makes them the odd integers. `Bits` is the bits on one axis.

#include "core/nr/qam_kernels.h"

#include "core/nr/qam.h"

#include <algorithm>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/nr/qam_kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::zakotfs::nr::qam_kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::Vec<hn::ScalableTag<float>>;
constexpr hn::ScalableTag<float> d;
constexpr size_t chunk = 64; // symbols handled at a time, on the stack
constexpr size_t chunk_axes = 2 * chunk;
constexpr size_t pair_bytes = 2 * sizeof(float);

HWY_INLINE Floats all(float value) { return hn::Set(d, value); }

// Highway's Exp and Log are accurate to the last bit, and make the demapper twice as slow.
constexpr hn::ScalableTag<int32_t> di;
constexpr float ln_2 = 0.69314718F;

/// 2^x for |x| < 126, to a few parts in a million.
HWY_INLINE Floats power_of_two(Floats x) {
    const Floats shifted = x + all(0x1.8p23F); // its low bits are x, rounded
    const Floats f = x - (shifted - all(0x1.8p23F));
    const Floats high =
        hn::MulAdd(hn::MulAdd(f, all(0.0095828F), all(0.0559064F)), f, all(0.2402410F));
    const Floats fraction = hn::MulAdd(high, f * f, hn::MulAdd(f, all(0.6931242F), all(1)));
    return hn::BitCast(d, hn::BitCast(di, fraction) + hn::ShiftLeft<23>(hn::BitCast(di, shifted)));
}

/// ln(a / b) of positive numbers: whole octaves from their exponents, the rest by the atanh series.
HWY_INLINE Floats log_ratio(Floats a, Floats b) {
    const auto octaves =
        hn::ShiftRight<23>(hn::BitCast(di, a) - hn::BitCast(di, b) + hn::Set(di, 1 << 22));
    const Floats near_a = hn::BitCast(d, hn::BitCast(di, b) + hn::ShiftLeft<23>(octaves));
    const Floats z = (a - near_a) / (a + near_a), z2 = z * z;
    const Floats series = hn::MulAdd(hn::MulAdd(z2, all(0.4F), all(2.F / 3)), z2, all(2));
    return hn::MulAdd(z, series, hn::ConvertTo(d, octaves) * all(ln_2));
}

/// The odd integer up to `top` that is nearest to a magnitude.
HWY_INLINE Floats nearest_level(Floats magnitude, int top) {
    return hn::Min(hn::MulAdd(hn::Floor(magnitude * all(0.5F)), all(2), all(1)), all(top));
}

/// Bit k of the Gray label of the i-th level from the top.
constexpr int label_bit(int bits, int i, int k) {
    const int gray = i ^ i >> 1;
    return (gray >> (bits - 1 - k) & 1) ^ (k > 0 ? 1 : 0);
}

/// LLRs of `count` axes, where level x has the log-likelihood -gain (y - x)². The loops are short
/// and separate, so that the processor can pipeline their iterations.
template <int Bits>
HWY_INLINE void axis_llrs(const float* values, const float* gains, size_t count, float* planes) {
    constexpr int top = (1 << Bits) - 1;
    HWY_ALIGN float sums[Bits][2][chunk_axes];
    for (size_t n = 0; n < count; n += hn::Lanes(d)) {
        const Floats y = hn::Load(d, values + n), gain = hn::Load(d, gains + n) * all(1 / ln_2);
        const Floats nearest = hn::CopySignToAbs(nearest_level(hn::Abs(y), top), y);
        const Floats mirror = y + y - nearest;
        Floats sum[Bits][2];
        for (auto& pair : sum)
            pair[0] = pair[1] = all(0);
#pragma GCC unroll 16
        for (int i = 0; i <= top; ++i) {
            const Floats x = all(top - 2 * i);
            const Floats exponent = gain * (x - nearest) * (mirror - x);
            const Floats likelihood = power_of_two(hn::Clamp(exponent, all(-100), all(0)));
            for (int k = 0; k < Bits; ++k)
                sum[k][label_bit(Bits, i, k)] += likelihood;
        }
        for (int k = 0; k < Bits; ++k)
            for (int bit = 0; bit < 2; ++bit)
                hn::Store(sum[k][bit], d, sums[k][bit] + n);
    }
    for (size_t n = 0; n < count; n += hn::Lanes(d)) {
        const Floats gain = hn::Load(d, gains + n);
        Floats folded = hn::Load(d, values + n);
        for (int k = 0; k < Bits; ++k) {
            const Floats exact =
                log_ratio(hn::Load(d, sums[k][0] + n), hn::Load(d, sums[k][1] + n));
            // Where the exponentials would underflow, the max-log approximation is accurate.
            const Floats size = hn::Abs(folded), level = nearest_level(size, top >> k);
            const Floats max_log = gain * (level + all(1)) * (size + size + all(1) - level);
            const Floats far = hn::CopySign(max_log, exact);
            hn::Store(hn::IfThenElse(max_log > all(56), far, exact), d,
                      planes + k * chunk_axes + n);
            folded = size - all(1 << (Bits - 1 - k));
        }
    }
}

template <int Bits>
void demap_order(Span<const Sample> symbols, Span<const float> variances, float* llr) {
    const float unit = qam_unit(2 * Bits);
    HWY_ALIGN float axes[chunk_axes] = {}, noise[chunk_axes] = {};
    HWY_ALIGN float gains[chunk_axes], planes[Bits * chunk_axes];
    if (variances.size() == 1)
        std::fill_n(noise, chunk_axes, variances[0]);
    for (size_t start = 0; start < symbols.size(); start += chunk) {
        const size_t count = std::min(chunk, symbols.size() - start);
        const auto* received = reinterpret_cast<const float*>(&symbols[start]);
        if (count < chunk)
            received = static_cast<float*>(std::memcpy(axes, received, count * pair_bytes));
        if (variances.size() > 1) {
            size_t j = 0;
            for (; j + hn::Lanes(d) <= count; j += hn::Lanes(d)) {
                const Floats variance = hn::LoadU(d, &variances[start + j]);
                hn::StoreInterleaved2(variance, variance, d, noise + 2 * j);
            }
            for (; j < count; ++j)
                noise[2 * j] = noise[2 * j + 1] = variances[start + j];
        }
        // With one bit on each axis, a whole chunk's LLRs are already in their order.
        const bool in_order = Bits == 1 && count == chunk;

        for (size_t i = 0; i < 2 * count; i += hn::Lanes(d)) {
            const Floats value = hn::LoadU(d, received + i), variance = hn::Load(d, noise + i);
            const auto usable = hn::And(hn::IsFinite(value), hn::IsFinite(variance));
            const Floats y = hn::IfThenElseZero(
                usable, hn::Clamp(value * all(1 / unit), all(-1e12F), all(1e12F)));
            const Floats gain =
                hn::IfThenElseZero(usable, all(unit * unit) / hn::Max(variance, all(1e-12F)));
            if constexpr (Bits == 1) {
                hn::StoreU(all(4) * gain * y, d, (in_order ? llr + 2 * start : planes) + i);
            } else {
                hn::Store(y, d, axes + i);
                hn::Store(gain, d, gains + i);
            }
        }
        if constexpr (Bits > 1)
            axis_llrs<Bits>(axes, gains, 2 * count, planes);
        for (size_t j = 0; !in_order && j < count; ++j)
            for (size_t k = 0; k < Bits; ++k)
                std::memcpy(llr + 2 * ((start + j) * Bits + k), planes + k * chunk_axes + 2 * j,
                            pair_bytes);
    }
}

/// The mean of 1 - 2b, which is tanh(llr / 2).
HWY_INLINE Floats mean_sign(Floats llr) {
    const Floats bounded = hn::Clamp(hn::IfThenZeroElse(hn::IsNaN(llr), llr), all(-30), all(30));
    const Floats odds = power_of_two(bounded * all(1 / ln_2));
    return (odds - all(1)) / (odds + all(1));
}

/// A level is s0 (2^(Bits-1) - s1 (2^(Bits-2) - ...)), so its moments follow from the inside out.
void soft_any(const float* llr, int qm, Span<Sample> means, float* variances) {
    const size_t bits = qm / 2;
    const float unit = qam_unit(qm);
    HWY_ALIGN float planes[4 * chunk_axes] = {}, centre[chunk_axes], spread[chunk_axes];
    for (size_t start = 0; start < means.size(); start += chunk) {
        const size_t count = std::min(chunk, means.size() - start);
        for (size_t k = 0; k < bits; ++k)
            for (size_t j = 0; j < count; ++j)
                std::memcpy(planes + k * chunk_axes + 2 * j, llr + 2 * ((start + j) * bits + k),
                            pair_bytes);
        for (size_t i = 0; i < 2 * count; i += hn::Lanes(d)) {
            Floats mean = all(0), variance = all(0);
            for (size_t k = 0; k < bits; ++k) {
                const Floats sign =
                    mean_sign(hn::Load(d, planes + (bits - 1 - k) * chunk_axes + i));
                const Floats size = all(unit * static_cast<float>(1 << k)) - mean;
                variance += size * size * hn::NegMulAdd(sign, sign, all(1));
                mean = sign * size;
            }
            hn::Store(mean, d, centre + i);
            hn::Store(variance, d, spread + i);
        }
        std::copy_n(centre, 2 * count, reinterpret_cast<float*>(&means[start]));
        for (size_t j = 0; j < count; ++j)
            variances[start + j] = spread[2 * j] + spread[2 * j + 1];
    }
}

double error_any(Span<const Sample> symbols, Span<const float> variances, int qm) {
    const float unit = qam_unit(qm);
    const auto error = [&](Floats value) {
        const Floats size = hn::Abs(value);
        const Floats level = nearest_level(size * all(1 / unit), (1 << qm / 2) - 1);
        return hn::NegMulAdd(level, all(unit), size);
    };
    HWY_ALIGN float axes[chunk_axes], padded[chunk];
    double total = 0;
    for (size_t start = 0; start < symbols.size(); start += chunk) {
        const size_t count = std::min(chunk, symbols.size() - start);
        const auto* received = reinterpret_cast<const float*>(&symbols[start]);
        const float* divisors = variances.empty() ? nullptr : &variances[start];
        if (count < chunk) {
            std::fill(std::copy_n(received, 2 * count, axes), axes + chunk_axes, unit);
            received = axes;
            if (divisors != nullptr) {
                std::fill(std::copy_n(divisors, count, padded), padded + chunk, 1.0F);
                divisors = padded;
            }
        }
        Floats sum = all(0);
        for (size_t i = 0; i < chunk; i += hn::Lanes(d)) {
            Floats re, im;
            hn::LoadInterleaved2(d, received + 2 * i, re, im);
            re = error(re);
            im = error(im);
            const Floats distance = hn::MulAdd(re, re, im * im);
            sum += divisors == nullptr
                       ? distance
                       : distance / hn::Max(hn::LoadU(d, divisors + i), all(1e-12F));
        }
        total += hn::GetLane(hn::SumOfLanes(d, sum));
    }
    return total;
}

void demap_any(Span<const Sample> symbols, Span<const float> variances, int qm, float* llr) {
    switch (qm) {
    case 2:
        return demap_order<1>(symbols, variances, llr);
    case 4:
        return demap_order<2>(symbols, variances, llr);
    case 6:
        return demap_order<3>(symbols, variances, llr);
    default:
        return demap_order<4>(symbols, variances, llr);
    }
}

} // namespace gr::zakotfs::nr::qam_kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::zakotfs::nr::qam_kernels {

HWY_EXPORT(demap_any);
HWY_EXPORT(soft_any);
HWY_EXPORT(error_any);

void demap(Span<const Sample> symbols, Span<const float> variances, int qm, float* llr) {
    HWY_DYNAMIC_DISPATCH(demap_any)(symbols, variances, qm, llr);
}

void soft_symbols(const float* llr, int qm, Span<Sample> means, float* variances) {
    HWY_DYNAMIC_DISPATCH(soft_any)(llr, qm, means, variances);
}

double summed_point_error(Span<const Sample> symbols, Span<const float> variances, int qm) {
    return HWY_DYNAMIC_DISPATCH(error_any)(symbols, variances, qm);
}

} // namespace gr::zakotfs::nr::qam_kernels
#endif
