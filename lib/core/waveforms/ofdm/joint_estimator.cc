#include "core/waveforms/ofdm/joint_estimator.h"

#include "core/waveforms/ofdm/ofdm_kernels.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>

namespace gr::zakotfs::ofdm {
namespace {

constexpr size_t widest_joint_tile = 5 * prb_carriers;
/// Carriers at a tile's inner edges that it reads but leaves to its neighbour to estimate.
constexpr size_t joint_margin = prb_carriers / 2;
/// These bound the cost of the inverse, and the memory.
constexpr size_t most_unknowns = 160, most_doppler_modes = 16, most_delay_modes = 32;
/// A mode with a lower SNR is left out and counted as error, of which an estimate would remove only
/// the share SNR / (1 + SNR).
constexpr float least_mode_snr = 0.12F;
/// Sums in single precision are wrong by a few parts in 10^7. Raising the diagonal by this share
/// keeps a matrix positive definite.
constexpr double diagonal_loading = 2e-6;

Response gains_and_slopes(const Slot& slot) {
    return {2 * slot.symbols(), [&slot](size_t point, double doppler) {
                const double cycles = doppler / slot.spacing();
                return std::polar(1.0, two_pi * doppler * slot.time(point % slot.symbols())) *
                       (point < slot.symbols() ? gain_response(cycles) : slope_response(cycles));
            }};
}

Response first_carriers(const Slot& slot, size_t count) {
    return {count, [&slot](size_t carrier, double delay) {
                return std::polar(1.0, -two_pi * slot.spacing() * carrier * delay);
            }};
}

/// out = matrix x in, for a Hermitian matrix, whose rows are its columns' conjugates. Spoils `in`.
void apply_hermitian(Planes matrix, Planes in, Planes out, size_t size) {
    std::transform(in.im, in.im + size, in.im, std::negate<>());
    multiply(in, matrix, out, 1, size, size);
    std::transform(out.im, out.im + size, out.im, std::negate<>());
}

} // namespace

JointEstimator::JointEstimator(const LinkConfig& link, const Slot& slot, Timing timing)
    : d_carriers(slot.carriers()), d_symbols(slot.symbols()),
      d_width(std::min(d_carriers, widest_joint_tile)),
      d_prior(slot, doppler_grid(link, slot, timing),
              delay_grid(link, slot, timing, d_width * slot.spacing())),
      d_dopplers(d_prior.dopplers(), gains_and_slopes(slot), most_doppler_modes),
      d_delays(d_prior.delays(), first_carriers(slot, d_width), most_delay_modes),
      d_on_cells(d_dopplers.most_modes(), d_dopplers.points(), d_delays.most_modes(), d_width),
      d_on_lines(d_dopplers.most_modes(), d_dopplers.lines(), d_delays.most_modes(),
                 d_delays.lines()),
      d_prior_precision(most_unknowns, most_unknowns), d_covariance(most_unknowns, most_unknowns),
      d_product(most_unknowns, most_unknowns), d_inverse(most_unknowns, most_unknowns),
      d_vectors(2, most_unknowns), d_values(std::max(d_dopplers.points(), d_dopplers.lines()),
                                            std::max(d_width, d_delays.lines())),
      d_powers(d_values) {
    d_modes.reserve(d_dopplers.most_modes() * d_delays.most_modes());
}

Planes JointEstimator::square(PlaneMatrix& matrix) const {
    return matrix.at().with_stride(round_up(d_modes.size(), lanes));
}

void JointEstimator::estimate(const Observations& observed, ScatteringFunction::State prior,
                              const Estimate& out) {
    d_prior.load(prior);
    choose_modes(observed.precision);
    d_on_cells.set(d_modes, d_dopplers.shapes(), d_delays.shapes());
    d_on_lines.set(d_modes, d_dopplers.shares(), d_delays.shares());
    invert_prior();

    const size_t step = widest_joint_tile - 2 * joint_margin;
    for (size_t start = 0;; start = std::min(start + step, d_carriers - d_width)) {
        solve_tile({observed.weighted.at(0, start), observed.precision.at(0, start)});
        // Each tile overwrites the margin of the one before.
        write_tile(start == 0 ? 0 : joint_margin,
                   {out.mean.at(0, start), out.variance.at(0, start)});
        report_tile();
        if (start + d_width == d_carriers)
            break;
    }
    d_prior.learn(prior);
}

void JointEstimator::choose_modes(Planes precision) {
    float information = 0;
    for (size_t symbol = 0; symbol < d_symbols; ++symbol)
        information += std::reduce(precision.at(symbol).re, precision.at(symbol).re + d_carriers);
    const float least = least_mode_snr * d_symbols * d_carriers / information;
    // No mode of one axis has more energy than that axis as a whole.
    const float across = d_delays.factor(d_prior.delay_profile(), least / d_symbols);
    float left = across * d_dopplers.factor(d_prior.doppler_spectrum(), least / across);
    const auto energy = [&](const ProductMode& mode) {
        return d_dopplers.energy(mode.doppler) * d_delays.energy(mode.delay);
    };
    d_modes.clear();
    for (size_t delay = 0; delay < d_delays.modes(); ++delay)
        for (size_t doppler = 0; doppler < d_dopplers.modes(); ++doppler)
            if (energy({doppler, delay}) > least)
                d_modes.push_back({doppler, delay});
    if (d_modes.size() > most_unknowns) {
        std::sort(d_modes.begin(), d_modes.end(),
                  [&](const auto& a, const auto& b) { return energy(a) > energy(b); });
        d_modes.resize(most_unknowns);
        std::sort(d_modes.begin(), d_modes.end(), [](const auto& a, const auto& b) {
            return std::tie(a.delay, a.doppler) < std::tie(b.delay, b.doppler);
        });
    }
    for (const ProductMode& mode : d_modes)
        left -= energy(mode);
    d_truncation = std::max(left, 0.0F) / (d_symbols * d_width);
}

/// In place, from the lower triangle alone.
void JointEstimator::invert(Planes matrix) {
    const size_t count = d_modes.size();
    for (size_t i = 0; i < count; ++i) {
        const PreciseRow row = d_inverse[i];
        row.clear(count);
        std::copy_n(matrix.at(i).re, i, row.re);
        std::copy_n(matrix.at(i).im, i, row.im);
        row.re[i] = matrix.at(i).re[i] * (1 + diagonal_loading);
    }
    invert_hermitian(d_inverse, count);
    for (size_t i = 0; i < count; ++i) {
        std::copy_n(d_inverse[i].re, count, matrix.at(i).re);
        std::copy_n(d_inverse[i].im, count, matrix.at(i).im);
    }
}

void JointEstimator::invert_prior() {
    const Planes precision = square(d_prior_precision);
    if (!d_prior.is_separable()) {
        d_on_lines.gram(d_prior.coupling(), precision);
        return invert(precision);
    }
    precision.clear(d_modes.size() * precision.stride);
    for (size_t i = 0; i < d_modes.size(); ++i)
        precision.at(i).re[i] = 1;
}

void JointEstimator::solve_tile(const Observations& observed) {
    const size_t count = d_modes.size();
    const Planes covariance = square(d_covariance), prior = square(d_prior_precision);
    d_on_cells.gram(observed.precision, covariance);
    for (size_t i = 0; i < count; ++i)
        for (size_t j = 0; j <= i; ++j)
            covariance.at(i).set(j, covariance.at(i)[j] + prior.at(i)[j]);
    invert(covariance);
    d_on_cells.analyse(observed.weighted, d_vectors.at(1));
    apply_hermitian(covariance, d_vectors.at(1), d_vectors.at(), count);
}

void JointEstimator::write_tile(size_t skipped, const Estimate& out) {
    d_on_cells.synthesize(d_vectors.at(), d_values.at());
    d_on_cells.quadratic_forms(square(d_covariance), d_powers.at());
    for (size_t row = 0; row < 2 * d_symbols; ++row) {
        const Planar means = d_values.at(row);
        const float *variances = d_powers.at(row).re, floor = row < d_symbols ? d_truncation : 0;
        std::copy(means.re + skipped, means.re + d_width, out.mean.at(row).re + skipped);
        std::copy(means.im + skipped, means.im + d_width, out.mean.at(row).im + skipped);
        std::transform(variances + skipped, variances + d_width, out.variance.at(row).re + skipped,
                       [floor](float variance) { return std::max(variance, 0.0F) + floor; });
    }
}

/// With the prior's precision P, and the posterior's mean m and covariance C, the whitened
/// observation is P m. The prior expects it to have the covariance P - P C P.
void JointEstimator::report_tile() {
    const size_t count = d_modes.size();
    const Planes prior = square(d_prior_precision), expected = square(d_covariance);
    apply_hermitian(prior, d_vectors.at(), d_vectors.at(1), count);
    d_on_lines.synthesize(d_vectors.at(1), d_values.at());

    if (!d_prior.is_separable()) {
        const Planes product = square(d_product);
        multiply(prior, square(d_covariance), product, count, count, count);
        for (size_t first = 0; first < count; first += lanes) {
            const size_t end = std::min(first + lanes, count);
            multiply(product.at(first), prior, expected.at(first), end - first, count, end);
        }
    }
    for (size_t i = 0; i < count; ++i)
        for (size_t j = 0; j <= i; ++j)
            expected.at(i).set(j, prior.at(i)[j] - expected.at(i)[j]);
    d_on_lines.quadratic_forms(expected, d_powers.at());
    d_prior.observe(d_values.at(), d_powers.at());
}

} // namespace gr::zakotfs::ofdm
