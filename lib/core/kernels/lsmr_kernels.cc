#include "core/kernels/lsmr_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/lsmr_kernels.cc"
#include <hwy/foreach_target.h>

#include "core/kernels/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::zakotfs::HWY_NAMESPACE {

constexpr auto value_floats = static_cast<ptrdiff_t>(lane_value);

/// `Steps` neighbouring results at once, which share all but one of the values that they read.
template <bool Adjoint, ptrdiff_t Steps>
HWY_INLINE Real apply_steps(const LaneBand& band, size_t step, size_t lane, const float* in,
                            float gain, float keep, float* out) {
    const auto column = static_cast<ptrdiff_t>(band.count) * value_floats;
    const auto own = static_cast<ptrdiff_t>(step);
    // A row meets each diagonal one column earlier; a column meets each one row later.
    const float* entry = band.entries + (Adjoint ? own : own - band.first) * column + lane;
    const float* value = in + (Adjoint ? own + band.first : own - band.first) * value_floats + lane;
    ProductSum sums[Steps];
    Complex values[Steps];
    for (ptrdiff_t s = 0; s < Steps; ++s)
        values[s] = get(value + s * value_floats);
    for (size_t i = 0;;) {
        for (ptrdiff_t s = 0; s < Steps; ++s)
            sums[s].add(get(entry + s * column), values[s]);
        if (++i == band.count)
            break;
        entry += Adjoint ? value_floats : value_floats - column;
        value += Adjoint ? value_floats : -value_floats;
        for (ptrdiff_t s = 1; s < Steps; ++s)
            values[Adjoint ? s - 1 : Steps - s] = values[Adjoint ? s : Steps - s - 1];
        values[Adjoint ? Steps - 1 : 0] = get(value + (Adjoint ? Steps - 1 : 0) * value_floats);
    }
    Real energy = splat(0.0F);
    for (ptrdiff_t s = 0; s < Steps; ++s) {
        float* result = out + (own + s) * value_floats + lane;
        const Complex product = (Adjoint ? sums[s].conjugated() : sums[s].plain()) * splat(gain);
        const Complex kept =
            mul_add(get(result), splat(keep), product) * load(band.mask + (own + s) * lanes + lane);
        put(kept, result);
        energy = energy + norm(kept);
    }
    return energy;
}

template <bool Adjoint>
HWY_INLINE float apply_all(const LaneBand& band, const float* in, float gain, float keep,
                           float* out) {
    // AVX-512 has twice the registers.
    constexpr ptrdiff_t together = width == lanes ? 3 : 2;
    Real energy = splat(0.0F);
    size_t step = 0;
    for (; step + together <= band.steps; step += together)
        for (size_t lane = 0; lane < lanes; lane += width)
            energy = energy + apply_steps<Adjoint, together>(band, step, lane, in, gain, keep, out);
    for (; step < band.steps; ++step)
        for (size_t lane = 0; lane < lanes; lane += width)
            energy = energy + apply_steps<Adjoint, 1>(band, step, lane, in, gain, keep, out);
    return total(energy);
}

float apply_lanes(const LaneBand& band, bool adjoint, const float* in, float gain, float keep,
                  float* out) {
    return adjoint ? apply_all<true>(band, in, gain, keep, out)
                   : apply_all<false>(band, in, gain, keep, out);
}

void continue_lanes(float* values, size_t steps, size_t reach) {
    float* end = values + steps * lane_value;
    const size_t floats = reach * lane_value;
    for (size_t i = 0; i < floats; i += width) {
        store(load(values + i + 1), end + i);
        store(load(end - floats + i - 1), values - floats + i);
    }
}

void lsmr_update(const LsmrStep& step, const float* v, float* h, float* h_bar, float* x,
                 size_t steps) {
    const Real a = splat(step.a), b = splat(step.b), c = splat(step.c), d = splat(step.d);
    for (size_t i = 0; i < steps * lane_value; i += width) {
        const Real old_h = load(h + i), new_bar = hn::NegMulAdd(a, load(h_bar + i), old_h);
        store(new_bar, h_bar + i);
        store(hn::MulAdd(b, new_bar, load(x + i)), x + i);
        store(hn::NegMulAdd(d, old_h, c * load(v + i)), h + i);
    }
}

} // namespace gr::zakotfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::zakotfs {

HWY_EXPORT(apply_lanes);
HWY_EXPORT(continue_lanes);
HWY_EXPORT(lsmr_update);

float apply_lanes(const LaneBand& band, bool adjoint, const float* in, float gain, float keep,
                  float* out) {
    return HWY_DYNAMIC_DISPATCH(apply_lanes)(band, adjoint, in, gain, keep, out);
}
void continue_lanes(float* values, size_t steps, size_t reach) {
    HWY_DYNAMIC_DISPATCH(continue_lanes)(values, steps, reach);
}
void lsmr_update(const LsmrStep& step, const float* v, float* h, float* h_bar, float* x,
                 size_t steps) {
    HWY_DYNAMIC_DISPATCH(lsmr_update)(step, v, h, h_bar, x, steps);
}

} // namespace gr::zakotfs
#endif
