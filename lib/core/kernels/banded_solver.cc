#include "core/kernels/banded_solver.h"

#include "core/kernels/band_kernels.h"
#include "core/kernels/cholesky_kernels.h"
#include "core/kernels/planar_kernels.h"

namespace gr::zakotfs {
namespace {

constexpr int most_sweeps = 6;

struct Run {
    size_t start;
    size_t length;
};

/// The stretches of unknowns between known values, around the circle.
std::vector<Run> unknown_runs(const std::vector<bool>& unknown) {
    std::vector<Run> runs;
    const size_t size = unknown.size();
    for (size_t n = 0; n < size; ++n)
        if (unknown[n] && !unknown[(n + size - 1) % size]) {
            runs.push_back({n, 1});
            while (unknown[(n + runs.back().length) % size])
                ++runs.back().length;
        }
    return runs;
}

size_t groups_for(size_t segments) { return (segments + lanes - 1) / lanes; }

} // namespace

BandedSolver::BandedSolver(const std::vector<bool>& unknown, size_t most, size_t usual)
    : d_size(unknown.size()) {
    plan(unknown, usual);
    // Segments may run past the end, into the periodic continuation.
    const size_t margin = std::max(d_steps, most);
    d_matrix = BandMatrix(d_size, 0, static_cast<int>(most) - 1, margin);
    d_vectors = PlanarRows(rows, d_size, margin);
    d_factors.resize(d_steps * most * lane_value);
    d_values.resize(d_steps * lane_value);
    d_scratch.resize(2 * most * most * lane_value);
}

void BandedSolver::plan(const std::vector<bool>& unknown, size_t usual) {
    // Long enough to make the overlap cheap, and short enough for a group to stay in the cache.
    const size_t overlap = std::max<size_t>(12, usual), longest = 16 * overlap;
    const size_t even_groups = groups_for((d_size + longest - 1) / longest);
    const size_t even = (d_size + even_groups * lanes - 1) / (even_groups * lanes);

    std::vector<Run> runs = unknown_runs(unknown);
    for (const Run& run : runs)
        d_steps = std::max(d_steps, run.length);
    if (runs.empty() || groups_for(runs.size()) * d_steps > even_groups * (even + 2 * overlap)) {
        runs.clear();
        for (size_t start = 0; start < d_size; start += even)
            runs.push_back({start, std::min(even, d_size - start)});
        d_overlap = overlap;
        d_steps = even + 2 * overlap;
    }
    d_groups.resize(groups_for(runs.size()));
    for (size_t i = 0; i < runs.size(); ++i) {
        Group& group = d_groups[i / lanes];
        group.starts[i % lanes] =
            wrapped(static_cast<ptrdiff_t>(runs[i].start - d_overlap), d_size);
        group.kept[i % lanes] = runs[i].length;
    }
}

const BandMatrix& BandedSolver::lower_half(size_t count) {
    d_matrix.set_band(0, count);
    return d_matrix;
}

void BandedSolver::scatter(const Group& group, const float* from, size_t stride, float* to) const {
    for (size_t lane = 0; lane < lanes; ++lane) {
        const float* values = from + d_overlap * stride + lane;
        const size_t first = (group.starts[lane] + d_overlap) % d_size;
        const size_t before_end = std::min(group.kept[lane], d_size - first);
        for (size_t i = 0; i < before_end; ++i)
            to[first + i] = values[i * stride];
        for (size_t i = before_end; i < group.kept[lane]; ++i)
            to[i - before_end] = values[i * stride];
    }
}

void BandedSolver::factor(const Group& group) {
    const size_t count = d_matrix.count(), stride = count * lane_value;
    gather_lanes(d_vectors[main_diagonal].re, group.starts.data(), d_steps, d_factors.data(),
                 stride);
    for (size_t e = 1; e < count; ++e) {
        const Planar diagonal = d_matrix.diagonal(e);
        float* entries = &d_factors[e * lane_value];
        gather_lanes(diagonal.re, group.starts.data(), d_steps, entries, stride);
        gather_lanes(diagonal.im, group.starts.data(), d_steps, entries + lanes, stride);
    }
    factor_lanes(d_factors.data(), d_steps, count);
}

void BandedSolver::solve_group(const Group& group, Planar out) {
    const Planar in = d_vectors[residual];
    gather_lanes(in.re, group.starts.data(), d_steps, d_values.data(), lane_value);
    gather_lanes(in.im, group.starts.data(), d_steps, d_values.data() + lanes, lane_value);
    solve_lanes(d_factors.data(), d_steps, d_matrix.count(), d_values.data());
    scatter(group, d_values.data(), lane_value, out.re);
    scatter(group, d_values.data() + lanes, lane_value, out.im);
}

/// With the main diagonal halved, the matrix is its lower half plus the adjoint of that.
void BandedSolver::multiply(Row from, Row to, float gain, float keep) {
    d_vectors.wrap(from, d_matrix.count());
    apply(d_matrix, d_vectors[from], gain, keep, d_vectors[to]);
    apply_adjoint(d_matrix, d_vectors[from], gain, 1, d_vectors[to]);
}

void BandedSolver::solve(const float* precision, Planar b, float tolerance) {
    const PlanarRows& at = d_vectors;
    float *half = d_matrix.diagonal(0).re, *whole = at[main_diagonal].re;
    for (size_t n = 0; n < d_size; ++n) {
        whole[n] = half[n] + precision[n];
        half[n] = whole[n] / 2;
    }
    d_matrix.wrap();
    at.wrap(main_diagonal, d_steps);
    std::copy_n(b.re, d_size, at[residual].re);
    std::copy_n(b.im, d_size, at[residual].im);
    at.wrap(residual, d_steps);
    at[x].clear(d_size);
    for (const Group& group : d_groups) {
        factor(group);
        invert_lanes(d_factors.data(), d_steps, d_matrix.count(), d_scratch.data(),
                     d_values.data());
        scatter(group, d_values.data(), lanes, at[variances].re);
        solve_group(group, at[x]);
    }

    multiply(x, residual, -1, 1);
    const float* weights = inverse_diagonal();
    for (int sweep = 0; sweep < most_sweeps; ++sweep) {
        if (!(weighted_dot(weights, at[residual], at[residual], d_size).real() > tolerance))
            break;
        at.wrap(residual, d_steps);
        for (const Group& group : d_groups) {
            // Sweeps are rare, so only one group's factor is kept, and it stays in the cache.
            if (d_groups.size() > 1)
                factor(group);
            solve_group(group, at[step]);
        }
        multiply(step, image, 1, 0);
        // The step's length is the one that leaves the least residual, so a sweep never harms.
        const Sample length = weighted_dot(weights, at[image], at[residual], d_size) /
                              (weighted_dot(weights, at[image], at[image], d_size).real() + 1e-35F);
        add_scaled(at[step], length, at[x], d_size);
        add_scaled(at[image], -length, at[residual], d_size);
    }
}

} // namespace gr::zakotfs
