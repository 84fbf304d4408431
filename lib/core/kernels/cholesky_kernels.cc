#include "core/kernels/cholesky_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/cholesky_kernels.cc"
#include <hwy/foreach_target.h>

#include "core/kernels/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::zakotfs::HWY_NAMESPACE {

void gather_lanes(const float* from, const size_t* starts, size_t steps, float* out,
                  size_t stride) {
    size_t done = 0;
#if HWY_TARGET != HWY_SCALAR
    // Four steps of four lanes at a time are a 4 x 4 transpose.
    const hn::Full128<float> quad;
    for (; done + 4 <= steps; done += 4)
        for (size_t lane = 0; lane < lanes; lane += 4) {
            const auto row = [&](size_t i) HWY_ATTR {
                return hn::LoadU(quad, from + starts[lane + i] + done);
            };
            const auto a = row(0), b = row(1), c = row(2), d = row(3);
            const auto ac_low = hn::InterleaveLower(quad, a, c),
                       ac_high = hn::InterleaveUpper(quad, a, c);
            const auto bd_low = hn::InterleaveLower(quad, b, d),
                       bd_high = hn::InterleaveUpper(quad, b, d);
            float* to = out + done * stride + lane;
            hn::Store(hn::InterleaveLower(quad, ac_low, bd_low), quad, to);
            hn::Store(hn::InterleaveUpper(quad, ac_low, bd_low), quad, to + stride);
            hn::Store(hn::InterleaveLower(quad, ac_high, bd_high), quad, to + 2 * stride);
            hn::Store(hn::InterleaveUpper(quad, ac_high, bd_high), quad, to + 3 * stride);
        }
#endif
    for (; done < steps; ++done)
        for (size_t lane = 0; lane < lanes; ++lane)
            out[done * stride + lane] = from[starts[lane] + done];
}

void factor_lanes(float* band, size_t steps, size_t count) {
    // From an entry to the one in the same row of the column before.
    const size_t back = (count - 1) * lane_value;
    for (size_t lane = 0; lane < lanes; lane += width)
        for (size_t j = 0; j < steps; ++j) {
            float* column = band + j * count * lane_value + lane;
            Real reciprocal = splat(0.0F);
            for (size_t e = 0; e < count; ++e) {
                ProductSum sum;
                const size_t terms = std::min(j, count - 1 - e);
                for (size_t m = 1; m <= terms; ++m)
                    sum.add(get(column - m * back), get(column + e * lane_value - m * back));
                const Complex given = get(column + e * lane_value);
                const Complex entry = given - sum.conjugated();
                if (e > 0) {
                    put(entry * reciprocal, column + e * lane_value);
                    continue;
                }
                // Rounding must not make a pivot negative.
                reciprocal = splat(1.0F) / hn::Sqrt(hn::Max(entry.re, given.re * splat(1e-6F)));
                store(reciprocal, column);
            }
        }
}

void solve_lanes(const float* band, size_t steps, size_t count, float* values) {
    const size_t back = (count - 1) * lane_value;
    for (size_t lane = 0; lane < lanes; lane += width) {
        for (size_t j = 0; j < steps; ++j) {
            const float* column = band + j * count * lane_value + lane;
            float* value = values + j * lane_value + lane;
            ProductSum sum;
            for (size_t m = std::min(j, count - 1); m > 0; --m)
                sum.add(get(column - m * back), get(value - m * lane_value));
            put((get(value) - sum.plain()) * load(column), value);
        }
        for (size_t j = steps; j-- > 0;) {
            const float* column = band + j * count * lane_value + lane;
            float* value = values + j * lane_value + lane;
            ProductSum sum;
            for (size_t m = std::min(steps - 1 - j, count - 1); m > 0; --m)
                sum.add(get(column + m * lane_value), get(value + m * lane_value));
            put((get(value) - sum.conjugated()) * load(column), value);
        }
    }
}

void invert_lanes(const float* band, size_t steps, size_t count, float* scratch, float* diagonal) {
    // Row i of the inverse Z lies in slot i mod count, with Z[i, i + o] at o + count - 1.
    const size_t slot = (2 * count - 1) * lane_value, centre = (count - 1) * lane_value;
    for (size_t lane = 0; lane < lanes; lane += width)
        for (size_t j = steps, own = j % count; j-- > 0;) {
            own = (own == 0 ? count : own) - 1;
            const float* column = band + j * count * lane_value + lane;
            const Real reciprocal = load(column), negated = hn::Neg(reciprocal);
            const size_t terms = std::min(steps - 1 - j, count - 1);
            float* own_row = scratch + own * slot + centre + lane;
            Real inner = splat(0.0F);
            for (size_t e = 1, other = own; e <= terms; ++e) {
                other = other + 1 == count ? 0 : other + 1;
                float* row = scratch + other * slot + centre + lane - e * lane_value; // Z[j + e, j]
                ProductSum sum;
                for (size_t m = terms; m > 0; --m)
                    sum.add(get(row + m * lane_value), get(column + m * lane_value));
                const Complex entry = sum.plain() * negated, factor = get(column + e * lane_value);
                put(entry, row);
                put(conj(entry), own_row + e * lane_value);
                inner = hn::MulAdd(entry.re, factor.re, hn::MulAdd(entry.im, factor.im, inner));
            }
            const Real value = reciprocal * (reciprocal - inner);
            put({value, splat(0.0F)}, own_row);
            store(value, diagonal + j * lanes + lane);
        }
}

} // namespace gr::zakotfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::zakotfs {

HWY_EXPORT(gather_lanes);
HWY_EXPORT(factor_lanes);
HWY_EXPORT(solve_lanes);
HWY_EXPORT(invert_lanes);

void gather_lanes(const float* from, const size_t* starts, size_t steps, float* out,
                  size_t stride) {
    HWY_DYNAMIC_DISPATCH(gather_lanes)(from, starts, steps, out, stride);
}
void factor_lanes(float* band, size_t steps, size_t count) {
    HWY_DYNAMIC_DISPATCH(factor_lanes)(band, steps, count);
}
void solve_lanes(const float* band, size_t steps, size_t count, float* values) {
    HWY_DYNAMIC_DISPATCH(solve_lanes)(band, steps, count, values);
}
void invert_lanes(const float* band, size_t steps, size_t count, float* scratch, float* diagonal) {
    HWY_DYNAMIC_DISPATCH(invert_lanes)(band, steps, count, scratch, diagonal);
}

} // namespace gr::zakotfs
#endif
