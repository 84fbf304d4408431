#include "core/kernels/cholesky_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/cholesky_kernels.cc"
#include <hwy/foreach_target.h>

#include "core/kernels/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::zakotfs::HWY_NAMESPACE {

namespace {

constexpr auto value_floats = static_cast<ptrdiff_t>(lane_value);

/// One column of a channel in `width` lanes, made an entry at a time.
class Column {
public:
    HWY_INLINE Column(const LaneChannel& channel, size_t count, ptrdiff_t j, size_t lane)
        : d_pitch(count * lane_value) {
        const auto place = static_cast<uint32_t>(j + channel.origin);
        const auto spacing = static_cast<uint32_t>(channel.cubics.size());
        d_knots = channel.knots + place / spacing * d_pitch + lane;
        const Real scale =
            channel.window ? load(channel.window + j * value_floats / 2 + lane) : splat(1.0F);
        for (size_t point = 0; point < 4; ++point)
            d_weights[point] = scale * splat(channel.cubics[place % spacing][point]);
    }

    HWY_INLINE Complex operator[](size_t i) const {
        const float* knot = d_knots + i * lane_value;
        Complex entry = get(knot) * d_weights[0];
        for (size_t point = 1; point < 4; ++point)
            entry = mul_add(get(knot + point * d_pitch), d_weights[point], entry);
        return entry;
    }

private:
    size_t d_pitch;
    const float* d_knots;
    Real d_weights[4];
};

/// Two sums of conj(a) b that share their a, which halves its loads and hides the adder's latency.
struct PairedSums {
    ProductSum first, second;

    HWY_INLINE PairedSums() : first(), second() {}

    HWY_INLINE void add(const float* a, const float* b, const float* other_b) {
        const Complex shared = get(a);
        first.add(shared, get(b));
        second.add(shared, get(other_b));
    }
};

/// Row j of H^H H left of the diagonal. `columns` is a ring of the last `count` columns of H.
HWY_INLINE void gram_row(const float* columns, size_t slot, size_t reach, size_t count,
                         float* diagonal) {
    const size_t pitch = count * lane_value, back = pitch - lane_value;
    const float* const own = columns + slot * pitch;
    const auto earlier = [&](size_t e) {
        return columns + (slot >= e ? slot - e : slot + count - e) * pitch + e * lane_value;
    };
#pragma GCC unroll 3
    for (size_t e = 1; e <= reach; e += 2) {
        const float *near = earlier(e), *far = e < reach ? earlier(e + 1) : near;
        const size_t last = (count - 1 - e) * lane_value;
        PairedSums sums;
        for (size_t i = 0; i < last; i += lane_value)
            sums.add(own + i, near + i, far + i);
        sums.first.add(get(own + last), get(near + last));
        put(sums.first.conjugated(), diagonal - e * back);
        if (e < reach)
            put(sums.second.conjugated(), diagonal - (e + 1) * back);
    }
}

/// The `reach` entries under a pivot, from the `earlier` columns that are already factored.
HWY_INLINE void factor_column(float* column, size_t earlier, size_t reach, size_t count,
                              Real reciprocal) {
    // From an entry to the one in the same row of the column before.
    const size_t back = (count - 1) * lane_value;
#pragma GCC unroll 3
    for (size_t e = 1; e <= reach; e += 2) {
        const size_t offset = e * lane_value, terms = std::min(earlier, count - 1 - e);
        PairedSums sums;
        size_t m = terms;
        if (m > 0 && (m == count - 1 - e || e == reach)) {
            sums.first.add(get(column - m * back), get(column - m * back + offset));
            --m;
        }
        for (const size_t next = e < reach ? offset + lane_value : offset; m > 0; --m) {
            const float* left = column - m * back;
            sums.add(left, left + offset, left + next);
        }
        float* entry = column + offset;
        put((get(entry) - sums.first.conjugated()) * reciprocal, entry);
        if (e < reach)
            put((get(entry + lane_value) - sums.second.conjugated()) * reciprocal,
                entry + lane_value);
    }
}

/// Makes entries [first, end) of column j of H, and from them element j of H^H y and row j of
/// H^H H, which has `reach` entries left of the diagonal.
HWY_INLINE void pose_column(const LaneChannel& channel, const float* observed,
                            const LaneSystems& systems, float* scratch, size_t j, size_t slot,
                            size_t first, size_t end, size_t reach) {
    const size_t count = systems.count;
    float* const entries = scratch + slot * count * lane_value;
    float* const diagonal = systems.band + j * count * lane_value;
    if (first > 0 || end < count)
        std::fill_n(entries, count * lane_value, 0.0F);
    for (size_t lane = 0; lane < lanes; lane += width) {
        const Column column(channel, count, static_cast<ptrdiff_t>(j), lane);
        ProductSum matched;
        Real energy = splat(0.0F);
        for (size_t i = first; i < end; ++i) {
            const Complex entry = column[i];
            put(entry, entries + i * lane_value + lane);
            matched.add(entry, get(observed + (j + i) * lane_value + lane));
            energy = energy + norm(entry);
        }
        put(matched.conjugated(), systems.values + j * lane_value + lane);
        put({energy, splat(0.0F)}, diagonal + lane);
    }
    for (size_t lane = 0; lane < lanes; lane += width)
        gram_row(scratch + lane, slot, reach, count, diagonal + lane);
}

/// Factors column j, and does step j of the forward substitutions of the right-hand side and of the
/// probe, whose result goes to `responses`. Returns the energy of that.
HWY_INLINE Real forward_step(const LaneSystems& systems, float noise, const float* precision,
                             const float* probe, float* responses, size_t j, size_t earlier,
                             size_t later) {
    const size_t count = systems.count, back = (count - 1) * lane_value;
    float* const columns = systems.band + j * count * lane_value;
    Real probed = splat(0.0F);
    for (size_t lane = 0; lane < lanes; lane += width) {
        float* const column = columns + lane;
        float* const value = systems.values + j * lane_value + lane;
        float* const echo = responses + j * lane_value + lane;
        ProductSum known, echoed;
        Real energy = splat(0.0F);
        for (size_t m = earlier; m > 0; --m) {
            const Complex entry = get(column - m * back);
            known.add(entry, get(value - m * lane_value));
            echoed.add(entry, get(echo - m * lane_value));
            energy = energy + norm(entry);
        }
        const Real given =
            hn::MulAdd(splat(noise), load(precision + j * lanes + lane), load(column));
        // Rounding must not make a pivot negative.
        const Real reciprocal =
            splat(1.0F) / hn::Sqrt(hn::Max(given - energy, given * splat(1e-6F)));
        store(reciprocal, column);
        put((get(value) - known.plain()) * reciprocal, value);
        const Complex impulse{load(probe + j * lanes + lane), splat(0.0F)};
        const Complex response = (impulse - echoed.plain()) * reciprocal;
        put(response, echo);
        probed = probed + norm(response);
    }
    for (size_t lane = 0; lane < lanes; lane += width)
        factor_column(columns + lane, earlier, later, count, load(columns + lane));
    return probed;
}

HWY_INLINE void backward_step(const LaneSystems& systems, size_t j, size_t later) {
    for (size_t lane = 0; lane < lanes; lane += width) {
        const float* column = systems.band + j * systems.count * lane_value + lane;
        float* value = systems.values + j * lane_value + lane;
        ProductSum sum;
        for (size_t m = later; m > 0; --m)
            sum.add(get(column + m * lane_value), get(value + m * lane_value));
        put((get(value) - sum.conjugated()) * load(column), value);
    }
}

// On a narrow band the loops' overhead exceeds their arithmetic. These two are therefore compiled
// for each small number of diagonals, `Fixed`, so that the loops unroll away from the segments'
// ends. 0 stands for any number. They copy their arguments, which the stores then cannot alias.
constexpr size_t fewest_fixed = 2, most_fixed = width >= 8 ? 6 : 0;

template <size_t Fixed>
void pose_band(LaneChannel channel, const float* observed, bool inner_rows, LaneSystems systems,
               float* scratch) {
    if constexpr (Fixed > 0) {
        if (systems.count != Fixed)
            return pose_band<(Fixed > fewest_fixed ? Fixed - 1 : 0)>(channel, observed, inner_rows,
                                                                     systems, scratch);
        systems.count = Fixed;
    }
    const size_t steps = systems.steps, count = systems.count;
    for (size_t j = 0, slot = 0; j < steps; ++j, slot = slot + 1 == count ? 0 : slot + 1) {
        const size_t first = inner_rows && j + 1 < count ? count - 1 - j : 0;
        const size_t end = inner_rows ? std::min(count, steps - j) : count;
        if (Fixed > 0 && j + 1 >= count && end == count)
            pose_column(channel, observed, systems, scratch, j, slot, 0, count, count - 1);
        else
            pose_column(channel, observed, systems, scratch, j, slot, first, end,
                        std::min(j, count - 1));
    }
}

template <size_t Fixed>
float solve_band(LaneSystems systems, float noise, const float* precision, const float* probe,
                 float* scratch) {
    if constexpr (Fixed > 0) {
        if (systems.count != Fixed)
            return solve_band<(Fixed > fewest_fixed ? Fixed - 1 : 0)>(systems, noise, precision,
                                                                      probe, scratch);
        systems.count = Fixed;
    }
    const size_t steps = systems.steps, reach = systems.count - 1;
    Real probed = splat(0.0F);
    for (size_t j = 0; j < steps; ++j)
        if (Fixed > 0 && j >= reach && j + reach < steps)
            probed =
                probed + forward_step(systems, noise, precision, probe, scratch, j, reach, reach);
        else
            probed = probed + forward_step(systems, noise, precision, probe, scratch, j,
                                           std::min(j, reach), std::min(steps - 1 - j, reach));
    for (size_t j = steps; j-- > 0;)
        if (Fixed > 0 && j + reach < steps)
            backward_step(systems, j, reach);
        else
            backward_step(systems, j, std::min(steps - 1 - j, reach));
    return total(probed);
}

} // namespace

void subtract_column(const LaneChannel& channel, size_t count, ptrdiff_t j, const float* mean,
                     float* observed) {
    for (size_t lane = 0; lane < lanes; lane += width) {
        const Column column(channel, count, j, lane);
        const Complex sent = get(mean + lane);
        float* row = observed + j * value_floats + lane;
        for (size_t i = 0; i < count; ++i, row += lane_value)
            put(get(row) - column[i] * sent, row);
    }
}

void pose_lanes(const LaneChannel& channel, const float* observed, bool inner_rows,
                const LaneSystems& systems, float* scratch) {
    pose_band<most_fixed>(channel, observed, inner_rows, systems, scratch);
}

float solve_lanes(const LaneSystems& systems, float noise, const float* precision,
                  const float* probe, float* scratch) {
    return solve_band<most_fixed>(systems, noise, precision, probe, scratch);
}

void invert_lanes(const LaneSystems& systems, float* scratch, float* diagonal) {
    const size_t steps = systems.steps, count = systems.count;
    const float* const band = systems.band;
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

HWY_EXPORT(subtract_column);
HWY_EXPORT(pose_lanes);
HWY_EXPORT(solve_lanes);
HWY_EXPORT(invert_lanes);

void subtract_column(const LaneChannel& channel, size_t count, ptrdiff_t j, const float* mean,
                     float* observed) {
    HWY_DYNAMIC_DISPATCH(subtract_column)(channel, count, j, mean, observed);
}
void pose_lanes(const LaneChannel& channel, const float* observed, bool inner_rows,
                const LaneSystems& systems, float* scratch) {
    HWY_DYNAMIC_DISPATCH(pose_lanes)(channel, observed, inner_rows, systems, scratch);
}
float solve_lanes(const LaneSystems& systems, float noise, const float* precision,
                  const float* probe, float* scratch) {
    return HWY_DYNAMIC_DISPATCH(solve_lanes)(systems, noise, precision, probe, scratch);
}
void invert_lanes(const LaneSystems& systems, float* scratch, float* diagonal) {
    HWY_DYNAMIC_DISPATCH(invert_lanes)(systems, scratch, diagonal);
}

} // namespace gr::zakotfs
#endif
