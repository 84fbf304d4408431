#include "core/ofdm/ofdm_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/ofdm/ofdm_kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::zakotfs::ofdm::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<float, lanes> tag;
constexpr size_t width = hn::MaxLanes(tag);
using Real = hn::Vec<decltype(tag)>;

struct Complex {
    Real re, im;
};

HWY_INLINE Real all(float value) { return hn::Set(tag, value); }
HWY_INLINE Real load(const float* values, ptrdiff_t n) { return hn::LoadU(tag, values + n); }
HWY_INLINE Complex load(Planes values, ptrdiff_t n) {
    return {load(values.re, n), load(values.im, n)};
}
HWY_INLINE void store(Real value, float* out, size_t n) { hn::StoreU(value, tag, out + n); }
HWY_INLINE void store(Complex value, Planes out, size_t n) {
    store(value.re, out.re, n);
    store(value.im, out.im, n);
}
HWY_INLINE void store(Complex value, Sample* out, size_t n) {
    hn::StoreInterleaved2(value.re, value.im, tag, reinterpret_cast<float*>(out + n));
}
HWY_INLINE float total(Real value) { return hn::GetLane(hn::SumOfLanes(tag, value)); }
HWY_INLINE Real power(Complex a) { return hn::MulAdd(a.re, a.re, a.im * a.im); }
HWY_INLINE Complex plus(Complex a, Complex b) { return {a.re + b.re, a.im + b.im}; }
HWY_INLINE Complex minus(Complex a, Complex b) { return {a.re - b.re, a.im - b.im}; }
HWY_INLINE Complex times(Complex a, Real b) { return {a.re * b, a.im * b}; }
HWY_INLINE Complex times(Complex a, Complex b) {
    return {hn::NegMulAdd(a.im, b.im, a.re * b.re), hn::MulAdd(a.im, b.re, a.re * b.im)};
}
/// conj(a) x b
HWY_INLINE Complex matched(Complex a, Complex b) {
    return {hn::MulAdd(a.im, b.im, a.re * b.re), hn::NegMulAdd(a.im, b.re, a.re * b.im)};
}

void split_kernel(const Sample* in, size_t count, Planes out) {
    size_t n = 0;
    for (Complex value; n + width <= count; n += width) {
        hn::LoadInterleaved2(tag, reinterpret_cast<const float*>(in + n), value.re, value.im);
        store(value, out, n);
    }
    for (; n < count; ++n)
        out.set(n, in[n]);
}

void merge_kernel(Planes in, size_t count, Sample* out) {
    size_t n = 0;
    for (; n + width <= count; n += width)
        store(load(in, n), out, n);
    for (; n < count; ++n)
        out[n] = in.get(n);
}

float energy_kernel(const Sample* values, size_t count) {
    const auto* parts = reinterpret_cast<const float*>(values);
    Real sums = all(0);
    size_t n = 0;
    for (; n + width <= count; n += width)
        sums = sums + power({load(parts, 2 * n), load(parts, 2 * n + width)});
    float sum = total(sums);
    for (; n < count; ++n)
        sum += std::norm(values[n]);
    return sum;
}

template <size_t Rows>
HWY_INLINE void multiply_rows(Planes left, Planes right, Planes out, size_t depth, size_t columns) {
    for (size_t column = 0; column < columns; column += width) {
        Complex sums[Rows];
        for (Complex& sum : sums)
            sum = {all(0), all(0)};
        for (size_t k = 0; k < depth; ++k) {
            const Complex b = load(right.at(k), column);
            for (size_t row = 0; row < Rows; ++row) {
                const Real re = all(left.at(row).re[k]), im = all(left.at(row).im[k]);
                sums[row] = {hn::NegMulAdd(im, b.im, hn::MulAdd(re, b.re, sums[row].re)),
                             hn::MulAdd(im, b.re, hn::MulAdd(re, b.im, sums[row].im))};
            }
        }
        for (size_t row = 0; row < Rows; ++row)
            store(sums[row], out.at(row), column);
    }
}

void multiply_kernel(Planes left, Planes right, Planes out, size_t rows, size_t depth,
                     size_t columns) {
    size_t row = 0;
    for (; row + 4 <= rows; row += 4)
        multiply_rows<4>(left.at(row), right, out.at(row), depth, columns);
    for (; row < rows; ++row)
        multiply_rows<1>(left.at(row), right, out.at(row), depth, columns);
}

float evidence_kernel(const Modes& modes, float noise) {
    Real explained = all(0), cost = all(0);
    for (size_t n = 0; n < modes.columns; n += width) {
        const Real column_snr = load(modes.column_power, n) * all(modes.snr);
        // One logarithm serves four rows: at any SNR that is modelled, their product stays finite.
        Real product = all(1);
        for (size_t row = 0; row < modes.rows; ++row) {
            const Real snr = column_snr * all(modes.row_power[row]), variance = snr + all(1);
            explained = hn::MulAdd(power(load(modes.values.at(row), n)), snr / variance, explained);
            product = product * variance;
            if (row % 4 == 3 || row + 1 == modes.rows) {
                cost = cost + hn::Log(tag, product);
                product = all(1);
            }
        }
    }
    return total(explained) / noise - total(cost);
}

Shrinkage shrink_kernel(const Modes& modes) {
    Real explained = all(0), freedom = all(0);
    for (size_t row = 0; row < modes.rows; ++row) {
        for (size_t n = 0; n < modes.columns; n += width) {
            const Real snr = load(modes.column_power, n) * all(modes.snr * modes.row_power[row]);
            const Real gain = snr / (snr + all(1));
            const Complex value = load(modes.values.at(row), n);
            explained = hn::MulAdd(power(value), gain * (all(2) - gain), explained);
            freedom = freedom + gain;
            store(times(value, gain), modes.values.at(row), n);
        }
    }
    return {total(explained), total(freedom)};
}

void count_ici_kernel(const SymbolRow& symbol) {
    const SymbolRow row = symbol; // a copy, which the stores cannot alias
    for (size_t n = 0; n < row.carriers; n += width) {
        store(load(row.received, n), row.clean, n);
        store(load(row.noise, n) + power(load(row.slope, n)), row.variance, n);
    }
}

void predict_leak_kernel(const SymbolRow& symbol, bool observe) {
    const SymbolRow row = symbol;
    for (size_t n = 0; n < row.carriers; n += width) {
        Complex mean = load(row.mean, n);
        Real spread = load(row.spread, n);
        if (observe) {
            const Complex gain = load(row.gain, n);
            const Real variance = load(row.variance, n);
            const Real step = spread / hn::MulAdd(spread, power(gain), variance);
            const Complex surprise = minus(load(row.clean, n), times(gain, mean));
            mean = plus(mean, times(matched(gain, surprise), step));
            spread = step * variance;
        }
        const Complex slope = load(row.slope, n);
        store(times(slope, mean), row.leak, n);
        store(power(slope) * spread, row.leak_variance, n);
    }
}

void cancel_leak_kernel(const SymbolRow& symbol, const IciBand& band) {
    const SymbolRow row = symbol;
    const auto [weights, reach, beyond] = band;
    for (size_t n = 0; n < row.carriers; n += width) {
        Complex sum = {all(0), all(0)};
        Real variance = hn::MulAdd(power(load(row.slope, n)), all(beyond), load(row.noise, n));
        for (size_t distance = 1; distance <= reach; ++distance) {
            const auto above = static_cast<ptrdiff_t>(n + distance),
                       below = static_cast<ptrdiff_t>(n - distance);
            const Real weight = all(weights[distance - 1]);
            const Complex difference = minus(load(row.leak, above), load(row.leak, below));
            sum = {hn::MulAdd(weight, difference.re, sum.re),
                   hn::MulAdd(weight, difference.im, sum.im)};
            const Real unknown = load(row.leak_variance, above) + load(row.leak_variance, below);
            variance = hn::MulAdd(weight * weight, unknown, variance);
        }
        // The ICI is -j x sum.
        const Complex received = load(row.received, n);
        store({received.re - sum.im, received.im + sum.re}, row.clean, n);
        store(variance, row.variance, n);
    }
}

void divide_kernel(const SymbolRow& symbol, float amplitude, Sample* symbols, float* variances) {
    const SymbolRow row = symbol;
    for (size_t n = 0; n < row.carriers; n += width) {
        const Complex gain = times(load(row.gain, n), all(amplitude));
        const Real variance = load(row.variance, n);
        // In a null, the symbol's variance is large but finite.
        const Real inverse = all(1) / hn::MulAdd(variance, all(1e-8f), power(gain));
        store(times(matched(gain, load(row.clean, n)), inverse), symbols, n);
        store(variance * inverse, variances, n);
    }
}

float hidden_share_kernel(const SymbolRow& row, float gain_error, float noise) {
    Real sum = all(0);
    for (size_t n = 0; n < row.carriers; n += width) {
        const Real unknown = (power(load(row.gain, n)) + all(gain_error)) * load(row.spread, n);
        sum = sum + unknown / (unknown + all(noise));
    }
    return total(sum) / row.carriers;
}

void step_gain_kernel(const SymbolRow& symbol, float cap, const float* leverage, Sample* out) {
    const SymbolRow row = symbol;
    for (size_t n = 0; n < row.carriers; n += width) {
        const Complex mean = load(row.mean, n), gain = load(row.gain, n);
        const Real sent = power(mean) + load(row.spread, n);
        Real step = all(cap) / hn::Max(sent, all(cap));
        if (leverage != nullptr) {
            const Real share = step * load(leverage, n);
            step = share / hn::Min(hn::MulSub(share, sent, all(1)), all(-0.5f));
        }
        const Complex score = minus(matched(mean, load(row.clean, n)), times(gain, sent));
        store(plus(gain, times(score, step)), out, n);
    }
}

} // namespace gr::zakotfs::ofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::zakotfs::ofdm {

HWY_EXPORT(split_kernel);
HWY_EXPORT(merge_kernel);
HWY_EXPORT(energy_kernel);
HWY_EXPORT(multiply_kernel);
HWY_EXPORT(evidence_kernel);
HWY_EXPORT(shrink_kernel);
HWY_EXPORT(count_ici_kernel);
HWY_EXPORT(predict_leak_kernel);
HWY_EXPORT(cancel_leak_kernel);
HWY_EXPORT(divide_kernel);
HWY_EXPORT(hidden_share_kernel);
HWY_EXPORT(step_gain_kernel);

void split(const Sample* in, size_t count, Planes out) {
    HWY_DYNAMIC_DISPATCH(split_kernel)(in, count, out);
}
void merge(Planes in, size_t count, Sample* out) {
    HWY_DYNAMIC_DISPATCH(merge_kernel)(in, count, out);
}
float energy(const Sample* values, size_t count) {
    return HWY_DYNAMIC_DISPATCH(energy_kernel)(values, count);
}
void multiply(Planes left, Planes right, Planes out, size_t rows, size_t depth, size_t columns) {
    HWY_DYNAMIC_DISPATCH(multiply_kernel)(left, right, out, rows, depth, columns);
}
float evidence(const Modes& modes, float noise) {
    return HWY_DYNAMIC_DISPATCH(evidence_kernel)(modes, noise);
}
Shrinkage shrink(const Modes& modes) { return HWY_DYNAMIC_DISPATCH(shrink_kernel)(modes); }
void count_ici(const SymbolRow& row) { HWY_DYNAMIC_DISPATCH(count_ici_kernel)(row); }
void predict_leak(const SymbolRow& row, bool observe) {
    HWY_DYNAMIC_DISPATCH(predict_leak_kernel)(row, observe);
}
void cancel_leak(const SymbolRow& row, const IciBand& band) {
    HWY_DYNAMIC_DISPATCH(cancel_leak_kernel)(row, band);
}
void divide(const SymbolRow& row, float amplitude, Sample* symbols, float* variances) {
    HWY_DYNAMIC_DISPATCH(divide_kernel)(row, amplitude, symbols, variances);
}
float hidden_share(const SymbolRow& row, float gain_error, float noise) {
    return HWY_DYNAMIC_DISPATCH(hidden_share_kernel)(row, gain_error, noise);
}
void step_gain(const SymbolRow& row, float cap, const float* leverage, Sample* out) {
    HWY_DYNAMIC_DISPATCH(step_gain_kernel)(row, cap, leverage, out);
}

} // namespace gr::zakotfs::ofdm
#endif
