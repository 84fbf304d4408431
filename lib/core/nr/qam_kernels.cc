// A square QAM is two independent PAM axes, so a lane holds one axis of one symbol. Levels are
// counted in qam_unit, which makes them the odd integers. `Bits` is the bits on one axis.

#include "core/nr/qam_kernels.h"

#include "core/nr/qam.h"

#include <algorithm>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/nr/qam_kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>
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

/// The odd integer up to `top` that is nearest to a magnitude.
HWY_INLINE Floats nearest_level(Floats magnitude, int top) {
    return hn::Min(hn::MulAdd(hn::Floor(magnitude * all(0.5F)), all(2), all(1)), all(top));
}

/// Bit k of the Gray label of the i-th level from the top.
constexpr int label_bit(int bits, int i, int k) {
    const int gray = i ^ i >> 1;
    return (gray >> (bits - 1 - k) & 1) ^ (k > 0 ? 1 : 0);
}

/// LLRs of one axis, where level x has the log-likelihood -gain (y - x)².
template <int Bits>
HWY_INLINE void axis_llrs(Floats y, Floats gain, float* planes) {
    if constexpr (Bits == 1) {
        hn::Store(all(4) * gain * y, d, planes);
    } else {
        constexpr int top = (1 << Bits) - 1;
        const Floats nearest = hn::CopySignToAbs(nearest_level(hn::Abs(y), top), y);
        Floats likelihood[top + 1];
        for (int i = 0; i <= top; ++i) {
            const Floats x = all(top - 2 * i);
            const Floats exponent = gain * (x - nearest) * (y + y - x - nearest);
            likelihood[i] = hn::Exp(d, hn::Max(exponent, all(-80)));
        }
        Floats folded = y;
#pragma GCC unroll 4
        for (int k = 0; k < Bits; ++k) {
            Floats sums[2] = {all(0), all(0)};
#pragma GCC unroll 16
            for (int i = 0; i <= top; ++i)
                sums[label_bit(Bits, i, k)] += likelihood[i];
            const Floats exact = hn::Log(d, sums[0] / sums[1]);

            // Where the exponentials run out of range, the two nearest levels say it all.
            const Floats size = hn::Abs(folded), level = nearest_level(size, top >> k);
            const Floats max_log = gain * (level + all(1)) * (size + size + all(1) - level);
            const Floats far = hn::CopySign(max_log, k == 0 ? folded : hn::Neg(folded));
            hn::Store(hn::IfThenElse(max_log > all(64), far, exact), d, planes + k * chunk_axes);
            folded = size - all(1 << (Bits - 1 - k));
        }
    }
}

template <int Bits>
void demap_order(Span<const Sample> symbols, Span<const float> variances, float* llr) {
    const float unit = qam_unit(2 * Bits);
    HWY_ALIGN float axes[chunk_axes] = {}, noise[chunk_axes] = {}, planes[Bits * chunk_axes];
    if (variances.size() == 1)
        std::fill_n(noise, chunk_axes, variances[0]);
    for (size_t start = 0; start < symbols.size(); start += chunk) {
        const size_t count = std::min(chunk, symbols.size() - start);
        const auto* received = reinterpret_cast<const float*>(&symbols[start]);
        if (count < chunk)
            received = static_cast<float*>(std::memcpy(axes, received, count * pair_bytes));
        if (variances.size() > 1)
            for (size_t j = 0; j < count; ++j)
                noise[2 * j] = noise[2 * j + 1] = variances[start + j];

        for (size_t i = 0; i < 2 * count; i += hn::Lanes(d)) {
            const Floats value = hn::LoadU(d, received + i), variance = hn::Load(d, noise + i);
            const auto usable = hn::And(hn::IsFinite(value), hn::IsFinite(variance));
            const Floats y = hn::Clamp(value * all(1 / unit), all(-1e12F), all(1e12F));
            const Floats gain = all(unit * unit) / hn::Max(variance, all(1e-12F));
            axis_llrs<Bits>(hn::IfThenElseZero(usable, y), hn::IfThenElseZero(usable, gain),
                            planes + i);
        }
        for (size_t j = 0; j < count; ++j)
            for (size_t k = 0; k < Bits; ++k)
                std::memcpy(llr + 2 * ((start + j) * Bits + k), planes + k * chunk_axes + 2 * j,
                            pair_bytes);
    }
}

/// The mean of 1 - 2b, which is tanh(llr / 2).
HWY_INLINE Floats mean_sign(Floats llr) {
    const Floats bounded = hn::Clamp(hn::IfThenZeroElse(hn::IsNaN(llr), llr), all(-30), all(30));
    const Floats odds = hn::Exp(d, bounded);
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

double error_any(Span<const Sample> symbols, int qm) {
    const float unit = qam_unit(qm);
    HWY_ALIGN float axes[chunk_axes];
    double total = 0;
    for (size_t start = 0; start < symbols.size(); start += chunk) {
        const size_t count = std::min(chunk, symbols.size() - start);
        const auto* received = reinterpret_cast<const float*>(&symbols[start]);
        if (count < chunk) {
            std::fill(std::copy_n(received, 2 * count, axes), axes + chunk_axes, unit);
            received = axes;
        }
        Floats sum = all(0);
        for (size_t i = 0; i < chunk_axes; i += hn::Lanes(d)) {
            const Floats size = hn::Abs(hn::LoadU(d, received + i));
            const Floats level = nearest_level(size * all(1 / unit), (1 << qm / 2) - 1);
            const Floats error = hn::NegMulAdd(level, all(unit), size);
            sum = hn::MulAdd(error, error, sum);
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

double summed_point_error(Span<const Sample> symbols, int qm) {
    return HWY_DYNAMIC_DISPATCH(error_any)(symbols, qm);
}

} // namespace gr::zakotfs::nr::qam_kernels
#endif
