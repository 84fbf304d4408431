#include "core/kernels/lsmr_kernels.h"

#include "core/kernels/cubic.h"

#include <array>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/lsmr_kernels.cc"
#include <hwy/foreach_target.h>

#include "core/kernels/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::zakotfs::HWY_NAMESPACE {

constexpr auto value_floats = static_cast<ptrdiff_t>(lane_value);

/// Calls visit(t, first, end, fresh) for each column t that rows [first, end) of `Rows` neighbours
/// reach; it is fresh if no earlier row did. The rows share most columns, and so their loads.
template <size_t Rows, class Visit>
HWY_INLINE void for_each_column(size_t count, const Visit& visit) {
#pragma GCC unroll 4
    for (size_t t = 0; t + 1 < Rows; ++t)
        visit(t, 0, t + 1, false);
    for (size_t t = Rows - 1; t + 1 < count; ++t)
        visit(t, 0, Rows, false);
#pragma GCC unroll 4
    for (size_t first = 0; first < Rows; ++first)
        visit(count - 1 + first, first, Rows, true);
}

template <size_t Rows>
HWY_INLINE Real forward_rows(const float* entries, size_t count, const float* v, const float* mask,
                             float gain, float keep, float* u) {
    const size_t down = (count - 1) * lane_value;
    ProductSum sums[Rows];
    for_each_column<Rows>(count, [&](size_t t, size_t first, size_t end, bool) HWY_ATTR {
        const Complex value = get(v + t * lane_value);
        for (size_t row = first; row < end; ++row)
            sums[row].add(get(entries + t * lane_value + row * down), value);
    });
    Real energy = splat(0.0F);
    for (size_t row = 0; row < Rows; ++row, u += lane_value) {
        const Real scale = load(mask + row * lanes) * splat(gain);
        const Complex result = mul_add(sums[row].plain(), scale, get(u) * splat(keep));
        put(result, u);
        energy = energy + norm(result);
    }
    return energy;
}

template <size_t Rows>
HWY_INLINE void adjoint_rows(const float* entries, size_t count, const float* u, float* w) {
    const size_t down = (count - 1) * lane_value;
    Complex values[Rows];
    for (size_t row = 0; row < Rows; ++row)
        values[row] = get(u + row * lane_value);
    for_each_column<Rows>(count, [&](size_t t, size_t first, size_t end, bool fresh) HWY_ATTR {
        ProductSum sum;
        if (!fresh) {
            sum.rr = load(w + t * lane_value);
            sum.ri = load(w + t * lane_value + lanes);
        }
        for (size_t row = first; row < end; ++row) {
            const Complex entry = held(get(entries + t * lane_value + row * down));
            sum.rr = hn::MulAdd(entry.re, values[row].re, sum.rr);
            sum.ri = hn::MulAdd(entry.re, values[row].im, sum.ri);
            sum.ii = row == first ? entry.im * values[row].im
                                  : hn::MulAdd(entry.im, values[row].im, sum.ii);
            sum.ir = row == first ? entry.im * values[row].re
                                  : hn::MulAdd(entry.im, values[row].re, sum.ir);
        }
        put(sum.conjugated(), w + t * lane_value);
    });
}

template <size_t Rows>
HWY_INLINE Real sweep_rows(const LaneBand& band, size_t step, const float* v, float gain,
                           float keep, float* u, float* w) {
    const float* entries = band.entries + step * band.count * lane_value;
    const ptrdiff_t column = (static_cast<ptrdiff_t>(step) - band.last) * value_floats;
    u += step * lane_value;
    Real energy = splat(0.0F);
    for (size_t lane = 0; v != nullptr && lane < lanes; lane += width)
        energy = energy + forward_rows<Rows>(entries + lane, band.count, v + column + lane,
                                             band.mask + step * lanes + lane, gain, keep, u + lane);
    for (size_t lane = 0; w != nullptr && lane < lanes; lane += width)
        adjoint_rows<Rows>(entries + lane, band.count, u + lane, w + column + lane);
    return energy;
}

float sweep_lanes(const LaneBand& given, const float* v, float gain, float keep, float* u,
                  float* w) {
    constexpr size_t together = 3;
    const LaneBand band = given; // a copy, which the stores cannot alias
    Real energy = splat(0.0F);
    size_t step = 0;
    for (; band.count >= together && step + together <= band.steps; step += together)
        energy = energy + sweep_rows<together>(band, step, v, gain, keep, u, w);
    for (; step < band.steps; ++step)
        energy = energy + sweep_rows<1>(band, step, v, gain, keep, u, w);
    return total(energy);
}

float sweep_identity(const LaneBand& band, float scale, const float* v, float gain, float keep,
                     float* u, float* w) {
    const float* const mask = band.mask;
    Real energy = splat(0.0F);
    for (size_t n = 0, end = band.steps * lanes; n < end; n += width) {
        const size_t i = n + n / lanes * lanes;
        const Real factor = load(mask + n) * splat(gain * scale);
        const Complex value = mul_add(get(v + i), factor, get(u + i) * splat(keep));
        put(value, u + i);
        put(mul_add(value, splat(scale), get(w + i)), w + i);
        energy = energy + norm(value);
    }
    return total(energy);
}

void interpolate_lanes(const float* knots, size_t origin, size_t steps, float* out, size_t stride) {
    static constexpr auto cubics = [] {
        std::array<std::array<float, 4>, lanes> table{};
        for (size_t step = 0; step < lanes; ++step)
            table[step] = cubic_weights(static_cast<float>(step) / lanes);
        return table;
    }();
    for (size_t place = origin, end = 0; place < origin + steps; place = end) {
        end = std::min(round_up(place + 1, lanes), origin + steps);
        for (size_t lane = 0; lane < lanes; lane += width) {
            Complex near[4];
            for (size_t point = 0; point < 4; ++point)
                near[point] = get(knots + (place / lanes + point) * lane_value + lane);
            for (size_t n = place; n < end; ++n) {
                const std::array<float, 4>& weights = cubics[n % lanes];
                Complex sum = near[0] * splat(weights[0]);
                for (size_t point = 1; point < 4; ++point)
                    sum = mul_add(near[point], splat(weights[point]), sum);
                put(sum, out + (n - origin) * stride + lane);
            }
        }
    }
}

void continue_lanes(float* values, size_t steps, size_t reach) {
    float* end = values + steps * lane_value;
    const size_t floats = reach * lane_value;
    for (size_t i = 0; i < floats; i += width) {
        store(load(values + i + 1), end + i);
        store(load(end - floats + i - 1), values - floats + i);
    }
}

void collect_lanes(float* values, size_t steps, size_t reach) {
    float* end = values + steps * lane_value;
    const size_t floats = reach * lane_value;
    // Shifted by a lane, a margin takes in one float of the vector itself. That is read first, as
    // 0.
    const float last = std::exchange(end[-1], 0.0F);
    for (size_t i = 0; i < floats; i += width)
        store(load(values + i) + load(end + i - 1), values + i);
    end[-1] += last;
    const float first = std::exchange(values[0], 0.0F);
    for (size_t i = width; i <= floats; i += width)
        store(load(end - i) + load(values - i + 1), end - i);
    values[0] += first;
}

float lsmr_update(const LaneBand& band, const LsmrStep& step, const LsmrVectors& vectors,
                  const float* w, float gain, float keep) {
    const Real a = splat(step.a), b = splat(step.b), c = splat(step.c), d = splat(step.d);
    const auto [v, h, h_bar, x] = vectors;
    const float* const mask = band.mask;
    Real energies[2] = {splat(0.0F), splat(0.0F)};
    for (size_t n = 0, end = band.steps * lanes; n < end; n += width) {
        const Real kept = load(mask + n) * splat(keep);
        for (size_t part = 0, i = n + n / lanes * lanes; part < 2; ++part, i += lanes) {
            const Real old_v = load(v + i), old_h = load(h + i);
            const Real new_bar = hn::NegMulAdd(a, load(h_bar + i), old_h);
            store(new_bar, h_bar + i);
            store(hn::MulAdd(b, new_bar, load(x + i)), x + i);
            store(hn::NegMulAdd(d, old_h, c * old_v), h + i);
            const Real new_v = hn::MulAdd(load(w + i), splat(gain), old_v * kept);
            store(new_v, v + i);
            energies[part] = hn::MulAdd(new_v, new_v, energies[part]);
        }
    }
    return total(energies[0] + energies[1]);
}

} // namespace gr::zakotfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::zakotfs {

HWY_EXPORT(sweep_lanes);
HWY_EXPORT(sweep_identity);
HWY_EXPORT(interpolate_lanes);
HWY_EXPORT(continue_lanes);
HWY_EXPORT(collect_lanes);
HWY_EXPORT(lsmr_update);

float sweep_lanes(const LaneBand& band, const float* v, float gain, float keep, float* u,
                  float* w) {
    return HWY_DYNAMIC_DISPATCH(sweep_lanes)(band, v, gain, keep, u, w);
}
float sweep_identity(const LaneBand& band, float scale, const float* v, float gain, float keep,
                     float* u, float* w) {
    return HWY_DYNAMIC_DISPATCH(sweep_identity)(band, scale, v, gain, keep, u, w);
}
void interpolate_lanes(const float* knots, size_t origin, size_t steps, float* out, size_t stride) {
    HWY_DYNAMIC_DISPATCH(interpolate_lanes)(knots, origin, steps, out, stride);
}
void continue_lanes(float* values, size_t steps, size_t reach) {
    HWY_DYNAMIC_DISPATCH(continue_lanes)(values, steps, reach);
}
void collect_lanes(float* values, size_t steps, size_t reach) {
    HWY_DYNAMIC_DISPATCH(collect_lanes)(values, steps, reach);
}
float lsmr_update(const LaneBand& band, const LsmrStep& step, const LsmrVectors& vectors,
                  const float* w, float gain, float keep) {
    return HWY_DYNAMIC_DISPATCH(lsmr_update)(band, step, vectors, w, gain, keep);
}

} // namespace gr::zakotfs
#endif
