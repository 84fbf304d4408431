#include "core/waveforms/ofdm/ofdm_kernels.h"

#include <algorithm>
#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/waveforms/ofdm/ofdm_kernels.cc"
#include <hwy/foreach_target.h>

#include "core/kernels/complex_vector-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::zakotfs::ofdm::HWY_NAMESPACE {

using namespace zakotfs::HWY_NAMESPACE;

/// conj(a) x b
HWY_INLINE Complex matched(Complex a, Complex b) {
    return {hn::MulAdd(a.im, b.im, a.re * b.re), hn::NegMulAdd(a.im, b.re, a.re * b.im)};
}

enum class Product { complex, real_left, real_out };

/// Rows of interleaved samples, with no padding.
struct SampleRows {
    Sample* first;
    size_t columns;

    SampleRows at(size_t row) const { return {first + row * columns, columns}; }
};

template <Product kind>
HWY_INLINE void store_product(Complex value, Planes row, size_t column) {
    if constexpr (kind == Product::real_out)
        store(value.re, row.re + column);
    else
        store(value, row + column);
}

template <Product>
HWY_INLINE void store_product(Complex value, SampleRows row, size_t column) {
    if (column + width <= row.columns)
        return store(value, row.first + column);
    std::array<Sample, width> tail;
    store(value, tail.data());
    std::copy_n(tail.begin(), row.columns - column, row.first + column);
}

template <Product kind, size_t Rows, class Out>
HWY_INLINE void multiply_rows(Planes left, Planes right, Out out, size_t depth, size_t columns) {
    for (size_t column = 0; column < columns; column += width) {
        Complex sums[Rows];
        for (Complex& sum : sums)
            sum = zero();
        for (size_t k = 0; k < depth; ++k) {
            const Complex b = load(right.at(k) + column);
            for (size_t row = 0; row < Rows; ++row) {
                Complex& sum = sums[row];
                const Real re = splat(left.at(row).re[k]);
                sum = {hn::MulAdd(re, b.re, sum.re), hn::MulAdd(re, b.im, sum.im)};
                if constexpr (kind != Product::real_left) {
                    const Real im = splat(left.at(row).im[k]);
                    sum = {hn::NegMulAdd(im, b.im, sum.re), hn::MulAdd(im, b.re, sum.im)};
                }
            }
        }
        for (size_t row = 0; row < Rows; ++row)
            store_product<kind>(sums[row], out.at(row), column);
    }
}

template <Product kind, class Out>
HWY_INLINE void multiply_all(Planes left, Planes right, Out out, size_t rows, size_t depth,
                             size_t columns) {
    size_t row = 0;
    for (; row + 4 <= rows; row += 4)
        multiply_rows<kind, 4>(left.at(row), right, out.at(row), depth, columns);
    if (rows - row == 3)
        multiply_rows<kind, 3>(left.at(row), right, out.at(row), depth, columns);
    else if (rows - row == 2)
        multiply_rows<kind, 2>(left.at(row), right, out.at(row), depth, columns);
    else if (rows - row == 1)
        multiply_rows<kind, 1>(left.at(row), right, out.at(row), depth, columns);
}

void multiply_kernel(Planes left, Planes right, Planes out, size_t rows, size_t depth,
                     size_t columns) {
    multiply_all<Product::complex>(left, right, out, rows, depth, columns);
}

void multiply_real_kernel(Planes left, Planes right, Planes out, size_t rows, size_t depth,
                          size_t columns) {
    multiply_all<Product::real_left>(left, right, out, rows, depth, columns);
}

void multiply_to_real_kernel(Planes left, Planes right, Planes out, size_t rows, size_t depth,
                             size_t columns) {
    multiply_all<Product::real_out>(left, right, out, rows, depth, columns);
}

void multiply_to_samples_kernel(Planes left, Planes right, Sample* out, size_t rows, size_t depth,
                                size_t columns) {
    multiply_all<Product::complex>(left, right, SampleRows{out, columns}, rows, depth, columns);
}

void match_rows_kernel(Planar first, Planes others, Planes out, size_t rows, size_t columns,
                       bool conjugated) {
    for (size_t n = 0; n < columns; n += width) {
        const Complex a = load(first + n);
        for (size_t row = 0; row < rows; ++row) {
            const Complex b = load(others.at(row) + n);
            store(conjugated ? matched(b, a) : matched(a, b), out.at(row) + n);
        }
    }
}

float evidence_kernel(const Modes& modes, float noise) {
    Real explained = splat(0.0F), cost = splat(0.0F);
    for (size_t n = 0; n < modes.columns; n += width) {
        const Real column_snr = load(modes.column_power + n) * splat(modes.snr);
        // One logarithm serves four rows: at any SNR that is modelled, their product stays finite.
        Real product = splat(1.0F);
        for (size_t row = 0; row < modes.rows; ++row) {
            const Real snr = column_snr * splat(modes.row_power[row]), variance = snr + splat(1.0F);
            explained = hn::MulAdd(norm(load(modes.values.at(row) + n)), snr / variance, explained);
            product = product * variance;
            if (row % 4 == 3 || row + 1 == modes.rows) {
                cost = cost + hn::Log(Tag(), product);
                product = splat(1.0F);
            }
        }
    }
    return total(explained) / noise - total(cost);
}

Shrinkage shrink_kernel(const Modes& modes) {
    Real explained = splat(0.0F), freedom = splat(0.0F);
    for (size_t row = 0; row < modes.rows; ++row) {
        for (size_t n = 0; n < modes.columns; n += width) {
            const Real snr = load(modes.column_power + n) * splat(modes.snr * modes.row_power[row]);
            const Real gain = snr / (snr + splat(1.0F));
            const Complex value = load(modes.values.at(row) + n);
            explained = hn::MulAdd(norm(value), gain * (splat(2.0F) - gain), explained);
            freedom = freedom + gain;
            store(value * gain, modes.values.at(row) + n);
        }
    }
    return {total(explained), total(freedom)};
}

void count_ici_kernel(const SymbolRow& symbol) {
    const SymbolRow row = symbol; // a copy, which the stores cannot alias
    for (size_t n = 0; n < row.carriers; n += width) {
        store(load(row.received + n), row.clean + n);
        store(load(row.noise + n) + norm(load(row.slope + n)), row.variance + n);
    }
}

/// Calls `kernel` with a copy of the rows, which its stores cannot alias, in an array of their
/// size.
template <class Kernel>
HWY_INLINE void with_rows(Span<const SymbolRow> rows, const Kernel& kernel) {
    switch (rows.size()) {
    case 1:
        return kernel(std::array{rows[0]});
    case 2:
        return kernel(std::array{rows[0], rows[1]});
    case 3:
        return kernel(std::array{rows[0], rows[1], rows[2]});
    default:
        return kernel(std::array{rows[0], rows[1], rows[2], rows[3]});
    }
}

void predict_leak_kernel(Span<const SymbolRow> antennas, bool observe) {
    with_rows(antennas, [observe](const auto rows) HWY_ATTR {
        for (size_t n = 0; n < rows[0].carriers; n += width) {
            Complex mean = load(rows[0].mean + n);
            Real spread = load(rows[0].spread + n);
            for (size_t antenna = 0; observe && antenna < rows.size(); ++antenna) {
                const SymbolRow& row = rows[antenna];
                const Complex gain = load(row.gain + n);
                const Real variance = load(row.variance + n);
                const Real step = spread / hn::MulAdd(spread, norm(gain), variance);
                const Complex surprise = load(row.clean + n) - gain * mean;
                mean = mean + matched(gain, surprise) * step;
                spread = step * variance;
            }
            for (const SymbolRow& row : rows) {
                const Complex slope = load(row.slope + n);
                store(slope * mean, row.leak + n);
                store(norm(slope) * spread, row.leak_variance + n);
            }
        }
    });
}

void cancel_leak_kernel(const SymbolRow& symbol, const IciBand& band) {
    const SymbolRow row = symbol;
    const auto [weights, reach, beyond] = band;
    for (size_t n = 0; n < row.carriers; n += width) {
        Complex sum = zero();
        Real variance = hn::MulAdd(norm(load(row.slope + n)), splat(beyond), load(row.noise + n));
        for (size_t distance = 1; distance <= reach; ++distance) {
            const auto above = static_cast<ptrdiff_t>(n + distance),
                       below = static_cast<ptrdiff_t>(n - distance);
            const Real weight = splat(weights[distance - 1]);
            const Complex difference = load(row.leak + above) - load(row.leak + below);
            sum = {hn::MulAdd(weight, difference.re, sum.re),
                   hn::MulAdd(weight, difference.im, sum.im)};
            const Real unknown = load(row.leak_variance + above) + load(row.leak_variance + below);
            variance = hn::MulAdd(weight * weight, unknown, variance);
        }
        // The ICI is -j x sum.
        const Complex received = load(row.received + n);
        store(Complex{received.re - sum.im, received.im + sum.re}, row.clean + n);
        store(variance, row.variance + n);
    }
}

void divide_kernel(Span<const SymbolRow> antennas, float amplitude, Sample* symbols,
                   float* variances) {
    with_rows(antennas, [=](const auto rows) HWY_ATTR {
        for (size_t n = 0; n < rows[0].carriers; n += width) {
            const Complex first = load(rows[0].gain + n) * splat(amplitude);
            const Real variance = load(rows[0].variance + n);
            // In a null, the symbol's variance is large but finite.
            Real power = hn::MulAdd(variance, splat(1e-8f), norm(first));
            Complex sum = matched(first, load(rows[0].clean + n));
            for (size_t antenna = 1; antenna < rows.size(); ++antenna) {
                const SymbolRow& row = rows[antenna];
                const Complex gain = load(row.gain + n) * splat(amplitude);
                const Real weight = variance / load(row.variance + n);
                power = hn::MulAdd(norm(gain), weight, power);
                sum = mul_add(matched(gain, load(row.clean + n)), weight, sum);
            }
            const Real inverse = splat(1.0F) / power;
            store(sum * inverse, symbols + n);
            store(variance * inverse, variances + n);
        }
    });
}

SymbolPowers divide_plainly_kernel(const PlainSymbol& symbol, float amplitude, Sample* symbols,
                                   float* variances) {
    const PlainSymbol row = symbol;
    Real gains = splat(0.0F), slopes = splat(0.0F);
    for (size_t next = 0; next < row.carriers; next += width) {
        // The last vector overlaps the one before.
        const size_t n = std::min(next, row.carriers - width);
        const Complex gain = load(row.gain + n), scaled = gain * splat(amplitude);
        const Real ici = norm(load(row.slope + n));
        const Real noise = load(row.carrier_excess + n).re + splat(row.noise);
        const Real variance = hn::Max(noise, splat(row.noise / 2)) + ici;
        const Real inverse = splat(1.0F) / hn::MulAdd(variance, splat(1e-8F), norm(scaled));
        store(matched(scaled, load(row.received + n)) * inverse, symbols + n);
        store(variance * inverse, variances + n);
        gains = gains + norm(gain);
        slopes = slopes + ici;
    }
    const auto count = static_cast<float>(round_up(row.carriers, width));
    return {total(gains) / count, total(slopes) / count};
}

float hidden_share_kernel(const SymbolRow& row, float gain_error, float noise) {
    Real sum = splat(0.0F);
    for (size_t n = 0; n < row.carriers; n += width) {
        const Real unknown = (norm(load(row.gain + n)) + splat(gain_error)) * load(row.spread + n);
        sum = sum + unknown / (unknown + splat(noise));
    }
    return total(sum) / row.carriers;
}

void step_gain_kernel(const SymbolRow& symbol, float cap, const float* leverage, Sample* out) {
    const SymbolRow row = symbol;
    for (size_t n = 0; n < row.carriers; n += width) {
        const Complex mean = load(row.mean + n), gain = load(row.gain + n);
        const Real sent = norm(mean) + load(row.spread + n);
        Real step = splat(cap) / hn::Max(sent, splat(cap));
        if (leverage != nullptr) {
            const Real share = step * load(leverage + n);
            step = share / hn::Min(hn::MulSub(share, sent, splat(1.0F)), splat(-0.5f));
        }
        const Complex score = matched(mean, load(row.clean + n)) - gain * sent;
        store(gain + score * step, out + n);
    }
}

} // namespace gr::zakotfs::ofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::zakotfs::ofdm {

HWY_EXPORT(multiply_kernel);
HWY_EXPORT(multiply_real_kernel);
HWY_EXPORT(multiply_to_real_kernel);
HWY_EXPORT(multiply_to_samples_kernel);
HWY_EXPORT(match_rows_kernel);
HWY_EXPORT(evidence_kernel);
HWY_EXPORT(shrink_kernel);
HWY_EXPORT(count_ici_kernel);
HWY_EXPORT(predict_leak_kernel);
HWY_EXPORT(cancel_leak_kernel);
HWY_EXPORT(divide_kernel);
HWY_EXPORT(divide_plainly_kernel);
HWY_EXPORT(hidden_share_kernel);
HWY_EXPORT(step_gain_kernel);

void multiply(Planes left, Planes right, Planes out, size_t rows, size_t depth, size_t columns) {
    HWY_DYNAMIC_DISPATCH(multiply_kernel)(left, right, out, rows, depth, columns);
}
void multiply_real(Planes left, Planes right, Planes out, size_t rows, size_t depth,
                   size_t columns) {
    HWY_DYNAMIC_DISPATCH(multiply_real_kernel)(left, right, out, rows, depth, columns);
}
void multiply_to_real(Planes left, Planes right, Planes out, size_t rows, size_t depth,
                      size_t columns) {
    HWY_DYNAMIC_DISPATCH(multiply_to_real_kernel)(left, right, out, rows, depth, columns);
}
void multiply_to_samples(Planes left, Planes right, Sample* out, size_t rows, size_t depth,
                         size_t columns) {
    HWY_DYNAMIC_DISPATCH(multiply_to_samples_kernel)(left, right, out, rows, depth, columns);
}
void match_rows(Planar first, Planes others, Planes out, size_t rows, size_t columns,
                bool conjugated) {
    HWY_DYNAMIC_DISPATCH(match_rows_kernel)(first, others, out, rows, columns, conjugated);
}
float evidence(const Modes& modes, float noise) {
    return HWY_DYNAMIC_DISPATCH(evidence_kernel)(modes, noise);
}
Shrinkage shrink(const Modes& modes) { return HWY_DYNAMIC_DISPATCH(shrink_kernel)(modes); }
void count_ici(const SymbolRow& row) { HWY_DYNAMIC_DISPATCH(count_ici_kernel)(row); }
void predict_leak(Span<const SymbolRow> antennas, bool observe) {
    HWY_DYNAMIC_DISPATCH(predict_leak_kernel)(antennas, observe);
}
void cancel_leak(const SymbolRow& row, const IciBand& band) {
    HWY_DYNAMIC_DISPATCH(cancel_leak_kernel)(row, band);
}
void divide(Span<const SymbolRow> antennas, float amplitude, Sample* symbols, float* variances) {
    HWY_DYNAMIC_DISPATCH(divide_kernel)(antennas, amplitude, symbols, variances);
}
SymbolPowers divide_plainly(const PlainSymbol& symbol, float amplitude, Sample* symbols,
                            float* variances) {
    return HWY_DYNAMIC_DISPATCH(divide_plainly_kernel)(symbol, amplitude, symbols, variances);
}
float hidden_share(const SymbolRow& row, float gain_error, float noise) {
    return HWY_DYNAMIC_DISPATCH(hidden_share_kernel)(row, gain_error, noise);
}
void step_gain(const SymbolRow& row, float cap, const float* leverage, Sample* out) {
    HWY_DYNAMIC_DISPATCH(step_gain_kernel)(row, cap, leverage, out);
}

} // namespace gr::zakotfs::ofdm
#endif
