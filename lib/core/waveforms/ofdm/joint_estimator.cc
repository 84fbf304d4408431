#include "core/waveforms/ofdm/joint_estimator.h"

#include "core/waveforms/ofdm/eigenbasis.h"
#include "core/waveforms/ofdm/ofdm_kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::zakotfs::ofdm {
namespace {

constexpr size_t widest_joint_tile = 5 * prb_carriers;
/// Carriers at a tile's inner edges that it reads but leaves to its neighbour to estimate.
constexpr size_t joint_margin = prb_carriers / 2;
/// Bounds the cost of the inverse.
constexpr size_t most_unknowns = 160;

/// Adds the real part of a x conj(b) to `sums`.
void add_real_products(Planar a, Planar b, size_t count, float* sums) {
    for (size_t n = 0; n < count; ++n)
        sums[n] += a.re[n] * b.re[n] + a.im[n] * b.im[n];
}

/// Adds a x conj(b) to `sums`.
void add_products(Planar a, Planar b, size_t count, float* real_sums, float* imaginary_sums) {
    add_real_products(a, b, count, real_sums);
    for (size_t n = 0; n < count; ++n)
        imaginary_sums[n] += a.im[n] * b.re[n] - a.re[n] * b.im[n];
}

} // namespace

JointEstimator::JointEstimator(const LinkConfig& link, const Slot& slot, Timing timing)
    : d_carriers(slot.carriers()), d_symbols(slot.symbols()),
      d_width(std::min(d_carriers, widest_joint_tile)),
      d_leaks(d_width, d_width), d_leaks_beyond{0.5f}, d_gain_course(most_unknowns),
      d_slope_course(most_unknowns), d_weights(d_symbols * d_width),
      d_matrix(most_unknowns, most_unknowns), d_matched(most_unknowns), d_mean(1, most_unknowns) {
    const Response across{d_width, [&slot](size_t carrier, double delay) {
                              return std::polar(1.0, -two_pi * slot.spacing() * carrier * delay);
                          }};
    const Prior profile = loose_delay_prior(link, slot, timing, d_width * slot.spacing());
    const Eigenbasis basis = eigenbasis(profile, across, across);
    d_delay_energies = basis.powers;
    const size_t delays = basis.powers.size(), unknowns = 2 * delays;
    d_basis = PlaneMatrix(delays, d_width);
    for (size_t delay = 0; delay < delays; ++delay)
        for (size_t n = 0; n < d_width; ++n)
            d_basis.at(delay).set(n, std::sqrt(basis.powers[delay]) *
                                         basis.synthesis[delay * d_width + n]);
    for (size_t distance = 1; distance < d_width; ++distance) {
        const float weight = slot.ici_weight(distance);
        d_leaks_beyond.push_back(d_leaks_beyond.back() - weight * weight);
        for (size_t n = 0; n + distance < d_width; ++n) {
            d_leaks.at(n + distance).set(n, {0, -weight});
            d_leaks.at(n).set(n + distance, {0, weight});
        }
    }
    d_modes.reserve(delays * DopplerSpectrum::most_modes);
    d_regressors.assign(d_symbols, PlaneMatrix(unknowns, d_width));
    d_scaled = PlaneMatrix(unknowns + 1, d_width);
    d_transposed = PlaneMatrix(d_width, unknowns + 1);
    d_local = PlaneMatrix(unknowns + 1, unknowns + 1);
    d_half = PreciseMatrix(unknowns, most_unknowns);
}

void JointEstimator::estimate(const Cells& cells, float least, DopplerSpectrum& spectrum,
                              const Estimate& out) {
    choose_modes(spectrum, least);
    const size_t count = d_modes.size(), step = widest_joint_tile - 2 * joint_margin;
    for (size_t start = 0;; start = std::min(start + step, d_carriers - d_width)) {
        std::fill_n(d_matched.begin(), count, 0);
        for (size_t mode = 0; mode < count; ++mode) {
            d_matrix[mode].clear(count);
            d_matrix[mode].set(mode, 1);
        }
        for (size_t symbol = 0; symbol < d_symbols; ++symbol) {
            load_courses(spectrum, symbol);
            set_regressors(cells, symbol, start);
            add_symbol(cells, symbol, start);
        }
        invert_hermitian(d_matrix, count, d_mean[0]);
        d_mean[0].clear(count);
        for (size_t mode = 0; mode < count; ++mode)
            add_multiple(std::conj(d_matched[mode]), d_matrix[mode], d_mean[0], count);
        report(spectrum);
        for (size_t symbol = 0; symbol < d_symbols; ++symbol) {
            load_courses(spectrum, symbol);
            project_posterior();
            write_symbol(cells, symbol, start, out);
        }
        if (start + d_width == d_carriers)
            return;
    }
}

void JointEstimator::choose_modes(const DopplerSpectrum& spectrum, float least) {
    d_modes.clear();
    for (size_t doppler = 0; doppler < spectrum.modes(); ++doppler)
        for (size_t delay = 0; delay < d_delay_energies.size(); ++delay)
            if (const float energy = spectrum.energy(doppler) * d_delay_energies[delay];
                energy > least)
                d_modes.push_back({doppler, delay, energy});
    std::sort(d_modes.begin(), d_modes.end(),
              [](const Mode& a, const Mode& b) { return a.energy > b.energy; });
    d_modes.resize(std::min(d_modes.size(), most_unknowns));
    d_delays = 0;
    for (const Mode& mode : d_modes)
        d_delays = std::max(d_delays, mode.delay + 1);
}

void JointEstimator::load_courses(const DopplerSpectrum& spectrum, size_t symbol) {
    for (size_t mode = 0; mode < d_modes.size(); ++mode) {
        const Sample* course = spectrum.course(d_modes[mode].doppler);
        d_gain_course[mode] = course[symbol];
        d_slope_course[mode] = course[d_symbols + symbol];
    }
}

/// received = sum of unknown x regressor: sent x gain on its own carrier, sent x slope beside it.
void JointEstimator::set_regressors(const Cells& cells, size_t symbol, size_t start) {
    const size_t first = symbol * d_carriers + start;
    const Planes regressors = d_regressors[symbol].at();
    for (size_t delay = 0; delay < d_delays; ++delay) {
        const Planar mode = d_basis.at(delay), row = regressors.at(delay);
        for (size_t n = 0; n < d_width; ++n)
            row.set(n, cells.sent[first + n] * mode[n]);
    }
    multiply(regressors, d_leaks.at(), regressors.at(d_delays), d_delays, d_width, d_width);
    // What leaks in from beyond the tile is noise to it.
    const bool below = start > 0, above = start + d_width < d_carriers;
    for (size_t n = 0; n < d_width; ++n) {
        const float outside =
            (below ? d_leaks_beyond[n] : 0) + (above ? d_leaks_beyond[d_width - 1 - n] : 0);
        d_weights[symbol * d_width + n] =
            1 / (cells.noise[first + n] + outside * cells.slope_power[first + n]);
    }
}

/// Adds one symbol's normal equations to the lower triangle of the tile's.
void JointEstimator::add_symbol(const Cells& cells, size_t symbol, size_t start) {
    const size_t unknowns = 2 * d_delays, count = d_modes.size();
    const Planes regressors = d_regressors[symbol].at(), local = d_local.at();
    const Planes transposed = d_transposed.at();
    const float* weights = &d_weights[symbol * d_width];
    for (size_t row = 0; row < unknowns; ++row) {
        const Planar values = regressors.at(row), weighted = d_scaled.at(row);
        for (size_t n = 0; n < d_width; ++n) {
            weighted.set(n, weights[n] * std::conj(values[n]));
            transposed.at(n).set(row, values[n]);
        }
    }
    for (size_t n = 0; n < d_width; ++n)
        transposed.at(n).set(unknowns, cells.received[symbol * d_carriers + start + n]);
    multiply(d_scaled.at(), transposed, local, unknowns, d_width, unknowns + 1);

    for (size_t row = 0; row < unknowns; ++row) {
        const Planar values = local.at(row);
        const PreciseRow half = d_half[row];
        for (size_t mode = 0; mode < count; ++mode) {
            const size_t delay = d_modes[mode].delay;
            half.set(mode, Precise(values[delay]) * d_gain_course[mode] +
                               Precise(values[d_delays + delay]) * d_slope_course[mode]);
        }
    }
    for (size_t mode = 0; mode < count; ++mode)
        for (const auto& [row, course] : unknowns_of(mode)) {
            d_matched[mode] += std::conj(course) * Precise(local.at(row)[unknowns]);
            add_multiple(std::conj(course), d_half[row], d_matrix[mode], mode + 1);
        }
}

void JointEstimator::report(DopplerSpectrum& spectrum) {
    const size_t count = d_modes.size();
    for (size_t column = 0; column < count; ++column)
        for (size_t row = 0; row < count; ++row)
            if (d_modes[row].delay == d_modes[column].delay)
                spectrum.observe(d_modes[row].doppler, d_modes[column].doppler,
                                 Sample(std::conj(d_mean[0][row]) * d_mean[0][column]),
                                 Sample((row == column ? 1.0 : 0.0) - d_matrix[row][column]));
}

/// Leaves in `d_local` the transposed covariance of one symbol's unknowns, and their mean below it.
void JointEstimator::project_posterior() {
    const size_t unknowns = 2 * d_delays, count = d_modes.size();
    const Planes local = d_local.at();
    for (size_t row = 0; row < unknowns; ++row)
        d_half[row].clear(count);
    for (size_t mode = 0; mode < count; ++mode)
        for (const auto& [row, course] : unknowns_of(mode))
            add_multiple(course, d_matrix[mode], d_half[row], count);
    std::array<Precise, 2 * widest_joint_tile> sums;
    for (size_t other = 0; other <= unknowns; ++other) {
        const PreciseRow values = other < unknowns ? d_half[other] : d_mean[0];
        std::fill_n(sums.begin(), unknowns, 0);
        for (size_t mode = 0; mode < count; ++mode)
            for (const auto& [row, course] : unknowns_of(mode))
                sums[row] += course * std::conj(values[mode]);
        for (size_t n = 0; n < unknowns; ++n)
            local.at(other).set(n, Sample(sums[n]));
    }
}

/// Each tile overwrites the margin of the one before.
void JointEstimator::write_symbol(const Cells& cells, size_t symbol, size_t start,
                                  const Estimate& out) {
    const size_t unknowns = 2 * d_delays, first = symbol * d_carriers + start;
    const size_t skipped = start == 0 ? 0 : joint_margin;
    const Planes regressors = d_regressors[symbol].at(), local = d_local.at();
    // The covariances of a value with the unknowns, and in the last row the value itself.
    const Planes spread = d_scaled.at();
    std::array<float, widest_joint_tile> gain_error{}, slope_error{}, cell_error{};
    std::array<float, widest_joint_tile> shared_re{}, shared_im{};

    multiply(local.at(0, d_delays), d_basis.at(), spread, unknowns + 1, d_delays, d_width);
    for (size_t delay = 0; delay < d_delays; ++delay)
        add_real_products(spread.at(d_delays + delay), d_basis.at(delay), d_width,
                          slope_error.data());
    for (size_t n = skipped; n < d_width; ++n)
        out.slope[first + n] = spread.at(unknowns)[n];

    multiply(local, d_basis.at(), spread, unknowns + 1, d_delays, d_width);
    for (size_t delay = 0; delay < d_delays; ++delay)
        add_real_products(spread.at(delay), d_basis.at(delay), d_width, gain_error.data());
    for (size_t row = 0; row < unknowns; ++row)
        add_products(spread.at(row), regressors.at(row), d_width, shared_re.data(),
                     shared_im.data());
    for (size_t n = skipped; n < d_width; ++n)
        out.gain[first + n] = spread.at(unknowns)[n];

    multiply(local, regressors, spread, unknowns + 1, unknowns, d_width);
    for (size_t row = 0; row < unknowns; ++row)
        add_real_products(spread.at(row), regressors.at(row), d_width, cell_error.data());
    for (size_t n = skipped; n < d_width; ++n) {
        // Takes the cell's own share back out of its gain.
        const float weight = d_weights[symbol * d_width + n];
        const float pull = weight / std::max(1 - weight * cell_error[n], 0.01f);
        const Sample shared(shared_re[n], shared_im[n]);
        const Sample residual = cells.received[first + n] - spread.at(unknowns)[n];
        out.gain[first + n] -= pull * shared * residual;
        out.gain_error[first + n] = std::max(gain_error[n], 0.0f) + pull * std::norm(shared);
        out.slope_error[first + n] = std::max(slope_error[n], 0.0f);
    }
}

} // namespace gr::zakotfs::ofdm
