// The banded solver against Gauss-Jordan elimination on random shapes, and LSMR's warm start.
#include "core/kernels/banded_solver.h"
#include "core/kernels/piecewise_lsmr.h"
#include "support.h"

namespace gr::zakotfs::test {
namespace {

using Exact = std::complex<double>;
using Dense = std::vector<std::vector<Exact>>;

/// Replaces [A | B] by [I | A^-1 B], for a positive definite A.
void eliminate(Dense& rows) {
    for (size_t pivot = 0; pivot < rows.size(); ++pivot) {
        const Exact scale = 1.0 / rows[pivot][pivot];
        for (Exact& entry : rows[pivot])
            entry *= scale;
        for (std::vector<Exact>& row : rows) {
            const Exact share = row[pivot];
            if (&row == &rows[pivot] || share == 0.0)
                continue;
            for (size_t n = pivot; n < row.size(); ++n)
                row[n] -= share * rows[pivot][n];
        }
    }
}

BandShape random_shape(std::mt19937& generator) {
    const auto below = [&](size_t bound) { return generator() % bound; };
    BandShape shape;
    shape.knot_spacing = 1 + below(4);
    const size_t period = shape.knot_spacing * (1 + below(6)), known = below(period / 2 + 1);
    shape.size = period * (23 / period + 1 + below(40 / period));
    shape.unknown.assign(period, true);
    for (size_t n = 0, first = below(period); n < known; ++n)
        shape.unknown[(first + n) % period] = false;
    shape.lowest = -static_cast<int>(below(4));
    shape.highest = static_cast<int>(below(5));
    // So that no cut falls on a gap that the band reaches across.
    shape.usual_count = 2 * shape.most_count() - 1;
    if (below(2) == 1) {
        shape.first_column = -static_cast<int>(below(shape.size));
        shape.window.resize(shape.size + below(shape.size + 1));
        for (float& weight : shape.window)
            weight = 0.5F + static_cast<float>(below(100)) / 200;
    }
    return shape;
}

void check_shape(unsigned seed) {
    constexpr float noise_power = 0.5F;
    std::mt19937 generator(seed);
    const BandShape shape = random_shape(generator);
    const bool cyclic = shape.window.empty();
    const size_t size = shape.size, period = shape.unknown.size(), count = shape.most_count();
    const size_t columns = cyclic ? size : shape.window.size();
    const size_t rows = cyclic ? size : columns + count - 1;
    const std::vector<Sample> gains = noise(2 * count, seed), means = noise(size, seed + 1);
    const std::vector<Sample> observed = noise(rows, seed + 2);
    // Straight lines, which cubics follow exactly. Around a circle they must be level.
    const auto track = [&](size_t i, ptrdiff_t column) {
        return 0.4F * (gains[i] + gains[count + i] * (cyclic ? 0 : 1.0F * column / size));
    };
    std::vector<float> precisions(period);
    for (size_t n = 0; n < period; ++n)
        precisions[n] = shape.unknown[n] ? 1.0F + n % 3 : BandedSolver::known;

    Dense channel(rows, std::vector<Exact>(size)), system(size, std::vector<Exact>(2 * size + 1));
    for (size_t n = 0; n < columns; ++n)
        for (size_t i = 0; i < count; ++i) {
            const ptrdiff_t column = shape.first_column + static_cast<ptrdiff_t>(n);
            const size_t row = cyclic ? wrapped(column + shape.lowest + i, size) : n + i;
            channel[row][wrapped(column, size)] +=
                track(i, column) * (cyclic ? 1 : shape.window[n]);
        }
    for (size_t row = 0; row < rows; ++row) {
        Exact rest = observed[row];
        for (size_t n = 0; n < size; ++n)
            rest -= channel[row][n] * Exact(means[n]);
        for (size_t a = 0; a < size; ++a) {
            system[a][2 * size] += std::conj(channel[row][a]) * rest;
            for (size_t b = 0; channel[row][a] != 0.0 && b < size; ++b)
                system[a][b] += std::conj(channel[row][a]) * channel[row][b];
        }
    }
    for (size_t n = 0; n < size; ++n) {
        system[n][n] += noise_power * precisions[n % period];
        system[n][size + n] = 1;
    }
    eliminate(system);
    std::vector<Sample> expected(size);
    std::vector<double> variances(period);
    for (size_t n = 0; n < size; ++n) {
        expected[n] = Sample(system[n][2 * size]);
        variances[n % period] += system[n][size + n].real() * period / size;
    }

    with_each_instruction_set([&] {
        BandedSolver solver(shape);
        solver.set_prior(precisions, means.data());
        std::copy(observed.begin(), observed.end(), solver.observed());
        for (size_t i = 0; i < count; ++i)
            for (size_t knot = 0; knot < solver.knot_count(); ++knot)
                solver.knots(i).set(knot,
                                    track(i, solver.first_knot() + knot * shape.knot_spacing));
        solver.solve(shape.lowest, count, {&noise_power, 1}, {1000, true});
        CHECK(largest_difference({solver.solution(), size}, expected) < 0.005);
        for (size_t n = 0; n < period; ++n)
            CHECK(std::abs(solver.variances()[n] - variances[n]) < 0.01);
    });
}

} // namespace

TEST_CASE("the banded solver gives the MMSE estimate and its variances, for any shape") {
    for (unsigned seed = 0; seed < 60; ++seed) {
        CAPTURE(seed);
        check_shape(seed);
    }
}

TEST_CASE("LSMR reaches the same solution from any start") {
    constexpr float damping = 0.5F;
    for (const size_t size : {37, 672, 5201}) {
        CAPTURE(size);
        const BandMatrix matrix(size, -2, 2);
        const std::vector<Sample> entries = noise(5 * size, 1), observed = noise(size, 2);
        for (size_t n = 0; n < entries.size(); ++n)
            matrix.diagonal(n / size).set(n % size, 0.45F * entries[n]);
        matrix.wrap();
        with_each_instruction_set([&] {
            PiecewiseLsmr lsmr(matrix);
            std::vector<Sample> cold(size), warm(size);
            const auto solve = [&](int iterations, Sample* out, const Sample* start) {
                return lsmr.solve({&matrix, 1}, observed.data(), damping, iterations, 1e-4F, out,
                                  start);
            };
            const float misfit = solve(60, cold.data(), nullptr);
            CHECK(solve(60, warm.data(), noise(size, 3).data()) ==
                  doctest::Approx(misfit).epsilon(0.001));
            CHECK(largest_difference(warm, cold) < 0.002);
            solve(1, warm.data(), cold.data());
            CHECK(largest_difference(warm, cold) < 0.002);
        });
    }
}

} // namespace gr::zakotfs::test
