#include "core/kernels/banded_solver.h"

#include "core/kernels/cubic.h"
#include "core/kernels/lane_kernels.h"
#include "core/kernels/vector_kernels.h"

#include <random>

namespace gr::zakotfs {
namespace {

constexpr size_t longest_overlap = 96;
/// The mean variance is Hutchinson's trace estimate, from a probe of random signs at every 13th
/// unknown. That is further than most errors correlate, and a prime, so it rarely divides a period.
constexpr size_t impulse_spacing = 13;
/// With fewer impulses that estimate is too noisy, and every variance is computed.
constexpr size_t least_impulses = 32;

ptrdiff_t floor_divide(ptrdiff_t value, ptrdiff_t divisor) {
    return (value - static_cast<ptrdiff_t>(wrapped(value, divisor))) / divisor;
}

/// Fills `out`, whose first element is number `first`, from one period.
template <class T>
void repeat(const T* period, size_t size, ptrdiff_t first, Span<T> out) {
    for (size_t done = 0, count = 0; done < out.size(); done += count) {
        const size_t place = wrapped(first + static_cast<ptrdiff_t>(done), size);
        count = std::min(size - place, out.size() - done);
        if (period + place != &out[done])
            std::copy_n(period + place, count, &out[done]);
    }
}

/// `count` elements of each lane's stretch, from `offset` past its start.
template <class T>
void gather(const T* column_zero, const SegmentPlan::Group& group, ptrdiff_t offset, size_t count,
            float* out) {
    constexpr ptrdiff_t parts = std::is_same_v<T, Sample> ? 2 : 1;
    std::array<ptrdiff_t, lanes> starts{};
    for (size_t lane = 0; lane < lanes; ++lane)
        starts[lane] = parts * (group.starts[lane] + offset);
    gather_lanes(reinterpret_cast<const float*>(column_zero), starts.data(), parts * count, out,
                 lanes);
}

} // namespace

size_t knot_spacing_for(size_t period, double cycles) {
    auto spacing = static_cast<size_t>(std::clamp(0.15 / (cycles + 1e-9), 1.0, 32.0));
    while (period % spacing != 0)
        --spacing;
    return spacing;
}

BandedSolver::BandedSolver(BandShape shape, size_t antennas)
    : d_shape(std::move(shape)), d_plan(d_shape), d_spacing(d_shape.knot_spacing),
      d_most_overlap(d_shape.most_count() +
                     (d_plan.gap > 0 ? d_plan.gap + d_shape.most_count() : longest_overlap)),
      d_reach(d_most_overlap + d_shape.most_count()), d_tables(d_plan.groups.size()),
      d_antennas(antennas), d_variances(d_shape.unknown.size()) {
    for (ptrdiff_t step = 0; step < d_spacing; ++step)
        d_cubics.push_back(cubic_weights(static_cast<float>(step) / d_spacing));
    lay_out();
    for (size_t index = 0; index < d_tables.size(); ++index)
        tabulate(d_plan.groups[index], d_tables[index]);
}

void BandedSolver::lay_out() {
    const auto size = static_cast<ptrdiff_t>(d_shape.size);
    const auto length = static_cast<ptrdiff_t>(d_plan.length);
    const ptrdiff_t first = d_shape.first_column;
    const ptrdiff_t end = d_shape.window.empty() ? size : first + d_shape.window.size();
    d_earliest = first;
    d_end = end;
    for (const SegmentPlan::Group& group : d_plan.groups)
        for (const ptrdiff_t start : group.starts) {
            d_earliest = std::min(d_earliest, start);
            d_end = std::max(d_end, start + length);
            d_overrun = std::max(d_overrun + size, wrapped(start, size) + length) - size;
        }
    const ptrdiff_t margin = d_reach + std::max(-d_shape.lowest, d_shape.highest) + 3 * d_spacing;
    d_earliest -= margin;
    d_end += margin;
    d_means.resize(d_end - d_earliest);
    d_precisions.resize(d_means.size());

    // A window's ends need knots beyond them, where cyclic rows wrap around.
    const ptrdiff_t beyond = d_shape.window.empty() ? 0 : 1;
    d_first_knot = floor_divide(first, d_spacing) - beyond;
    const size_t knots = floor_divide(end - 1, d_spacing) + 1 + 2 * beyond - d_first_knot;
    const size_t most = d_shape.most_count(), columns = d_plan.length + 2 * d_reach;
    for (Antenna& antenna : d_antennas) {
        antenna.observed.resize(d_means.size());
        antenna.tracks =
            PlanarRows(most, knots, std::max(first - d_earliest, d_end - end) / d_spacing + 2);
    }
    d_knots.resize((columns / d_spacing + 5) * most * lane_value);
    d_rows.resize((columns + most) * lane_value);
    d_band.resize(columns * most * lane_value);
    d_values.resize(columns * lane_value);
    if (d_antennas.size() > 1) {
        d_further_band.resize(d_band.size());
        d_further_values.resize(d_values.size());
    }
    d_scratch.resize((2 * most * most + columns) * lane_value);
    d_solution.resize(d_shape.size + d_overrun);
    d_inverse_diagonal.resize(d_solution.size());
}

void BandedSolver::tabulate(const SegmentPlan::Group& group, Tables& tables) {
    const size_t columns = d_plan.length + 2 * d_reach;
    tables.precisions.resize(columns * lanes);
    tables.means.resize(columns * lane_value);
    tables.columns_with_means.reserve(columns);
    if (!d_shape.window.empty()) {
        std::vector<float> padded(d_means.size());
        std::copy(d_shape.window.begin(), d_shape.window.end(),
                  &padded[d_shape.first_column - d_earliest]);
        tables.window.resize(columns * lanes);
        gather(&padded[-d_earliest], group, -d_reach, columns, tables.window.data());
    }
    // The faint floor keeps the impulses' tails from becoming subnormal, which is slow.
    tables.probe.assign(columns * lanes, 1e-7F);
    std::minstd_rand signs(1 + d_impulses);
    for (size_t lane = 0, unknowns = 0; lane < group.segments; ++lane)
        for (size_t step = 0; step < d_plan.length; ++step) {
            const size_t place = wrapped(group.starts[lane] + step, d_shape.unknown.size());
            if (!d_shape.unknown[place] || unknowns++ % impulse_spacing != impulse_spacing / 2)
                continue;
            tables.probe[(d_reach + step) * lanes + lane] = signs() & 1024 ? 1 : -1;
            ++d_impulses;
        }
}

void BandedSolver::set_prior(Span<const float> precisions, const Sample* means) {
    repeat<float>(precisions.data(), precisions.size(), d_earliest, d_precisions);
    repeat<Sample>(means, d_shape.size, d_earliest, d_means);
    // A point pilot is sparse in time and in frequency. Values under -90 dB are the FFT's rounding.
    const float faint = 1e-9F * moments(means, d_shape.size).energy / d_shape.size;
    const size_t columns = d_plan.length + 2 * d_reach;
    for (size_t index = 0; index < d_tables.size(); ++index) {
        const SegmentPlan::Group& group = d_plan.groups[index];
        Tables& tables = d_tables[index];
        gather(&d_precisions[-d_earliest], group, -d_reach, columns, tables.precisions.data());
        gather(&d_means[-d_earliest], group, -d_reach, columns, tables.means.data());
        tables.columns_with_means.clear();
        for (size_t column = 0; column < columns; ++column) {
            const float* mean = &tables.means[column * lane_value];
            if (std::any_of(mean, mean + lane_value,
                            [=](float part) { return part * part > faint; }))
                tables.columns_with_means.push_back(static_cast<ptrdiff_t>(column) - d_reach);
        }
    }
}

Sample* BandedSolver::observed(size_t antenna) {
    const ptrdiff_t first_row = d_shape.window.empty() ? 0 : d_shape.first_column + d_shape.lowest;
    return &d_antennas[antenna].observed[first_row - d_earliest];
}

/// Column 0 of the result lies `overlap` before the segments, and `count` more lie on each side.
LaneChannel BandedSolver::gather_channel(size_t index, const PlanarRows& tracks, size_t count,
                                         ptrdiff_t overlap) {
    const SegmentPlan::Group& group = d_plan.groups[index];
    const Tables& tables = d_tables[index];
    const auto beyond = static_cast<ptrdiff_t>(count);
    std::array<ptrdiff_t, lanes> starts{};
    const ptrdiff_t earliest = group.starts[0] - overlap - beyond;
    const ptrdiff_t first = floor_divide(earliest, d_spacing);
    for (size_t lane = 0; lane < lanes; ++lane)
        starts[lane] =
            first - 1 - d_first_knot + (group.starts[lane] - group.starts[0]) / d_spacing;
    const ptrdiff_t origin = earliest - first * d_spacing + beyond;
    const size_t knots = (origin + d_plan.length + 2 * overlap + count) / d_spacing + 4;
    const size_t pitch = count * lane_value;
    for (size_t i = 0; i < count; ++i) {
        float* entries = &d_knots[i * lane_value];
        gather_lanes(tracks[i].re, starts.data(), knots, entries, pitch);
        gather_lanes(tracks[i].im, starts.data(), knots, entries + lanes, pitch);
    }
    return {d_knots.data(), d_cubics, origin,
            tables.window.empty() ? nullptr : &tables.window[(d_reach - overlap) * lanes]};
}

template <class T>
void BandedSolver::scatter(const SegmentPlan::Group& group, const float* values, T* to) const {
    constexpr ptrdiff_t parts = std::is_same_v<T, Sample> ? 2 : 1;
    std::array<ptrdiff_t, lanes> starts{};
    for (size_t lane = 0; lane < group.segments; ++lane)
        starts[lane] = parts * static_cast<ptrdiff_t>(wrapped(group.starts[lane], d_shape.size));
    scatter_lanes(values, group.segments, starts.data(), parts * d_plan.length,
                  reinterpret_cast<float*>(to));
}

void BandedSolver::pose_group(size_t index, const Antenna& antenna, int first, ptrdiff_t overlap,
                              const LaneSystems& systems) {
    const Tables& tables = d_tables[index];
    const size_t steps = systems.steps, count = systems.count;
    const LaneChannel channel = gather_channel(index, antenna.tracks, count, overlap);
    float* const rows = &d_rows[count * lane_value];
    gather(&antenna.observed[-d_earliest], d_plan.groups[index], first - overlap, steps + count - 1,
           rows);
    for (const ptrdiff_t column : tables.columns_with_means) {
        const ptrdiff_t j = column + overlap;
        if (j > -static_cast<ptrdiff_t>(count) && j < static_cast<ptrdiff_t>(steps + count - 1))
            subtract_column(channel, count, j, &tables.means[(d_reach + column) * lane_value],
                            rows);
    }
    pose_lanes(channel, rows, overlap > 0, systems, d_scratch.data());
}

/// Returns the sum of the sampled variances.
float BandedSolver::solve_group(size_t index, int first, size_t count, Span<const float> noises,
                                Effort effort) {
    const SegmentPlan::Group& group = d_plan.groups[index];
    const Tables& tables = d_tables[index];
    const auto overlap = static_cast<ptrdiff_t>(effort.overlap);
    const size_t steps = d_plan.length + 2 * overlap;
    const LaneSystems systems{d_band.data(), d_values.data(), steps, count};
    pose_group(index, d_antennas[0], first, overlap, systems);
    for (size_t antenna = 1; antenna < noises.size(); ++antenna) {
        const LaneSystems further{d_further_band.data(), d_further_values.data(), steps, count};
        pose_group(index, d_antennas[antenna], first, overlap, further);
        const float weight = noises[0] / noises[antenna];
        filter(further.band, 1, {&weight, 1}, systems.band, steps * count * lane_value, true);
        filter(further.values, 1, {&weight, 1}, systems.values, steps * lane_value, true);
    }
    for (const SegmentPlan::Copies& copies : group.copies) {
        add_lanes(systems.band, 2 * steps * count, copies.offset, copies.count);
        add_lanes(systems.values, 2 * steps, copies.offset, copies.count);
    }
    const size_t table_start = (d_reach - overlap) * lanes;
    const float sampled = solve_lanes(systems, noises[0], &tables.precisions[table_start],
                                      &tables.probe[table_start], d_scratch.data());
    scatter(group, &d_values[overlap * lane_value], d_solution.data());
    if (effort.each_variance) {
        invert_lanes(systems, d_scratch.data(), d_values.data());
        scatter(group, &d_values[overlap * lanes], d_inverse_diagonal.data());
    }
    return sampled;
}

void BandedSolver::solve(int first, size_t count, Span<const float> noises, Effort effort) {
    effort.overlap = std::min(effort.overlap, d_most_overlap);
    effort.each_variance |= d_impulses < least_impulses;
    for (size_t antenna = 0; d_shape.window.empty() && antenna < noises.size(); ++antenna) {
        auto& [rows, tracks] = d_antennas[antenna];
        repeat<Sample>(observed(antenna), d_shape.size, d_earliest, rows);
        for (size_t i = 0; i < count; ++i)
            tracks.wrap(i, tracks.margin());
    }
    float sampled = 0;
    for (size_t index = 0; index < d_plan.groups.size(); ++index)
        sampled += solve_group(index, first, count, noises, effort);
    std::copy_n(d_solution.data() + d_shape.size, d_overrun, d_solution.data());
    if (effort.each_variance)
        average_variances();
    else
        std::fill(d_variances.begin(), d_variances.end(), sampled / d_impulses);
}

void BandedSolver::average_variances() {
    float* const diagonal = d_inverse_diagonal.data();
    std::copy_n(diagonal + d_shape.size, d_overrun, diagonal);
    const size_t period = d_variances.size();
    const float share = static_cast<float>(period) / d_shape.size;
    for (size_t start = 0; start < d_shape.size; start += period)
        filter(diagonal + start, 1, {&share, 1}, d_variances.data(), period, start > 0);
}

} // namespace gr::zakotfs
