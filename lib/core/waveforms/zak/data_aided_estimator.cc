#include "core/waveforms/zak/data_aided_estimator.h"

#include "core/kernels/planar_kernels.h"
#include "core/kernels/vector_kernels.h"
#include "core/waveforms/zak/dense_algebra.h"

#include <cmath>
#include <numeric>

namespace gr::zakotfs {

DataAidedEstimator::DataAidedEstimator(std::shared_ptr<const ChannelModel> model)
    : d_model(std::move(model)), d_variances(0, 0) {
    const ZakFrame& zak = *d_model->frame;
    const DopplerBasis& basis = d_model->doppler;
    const size_t delays = zak.tap_delays.size();
    plan_delay();
    d_variances = SeparableVariances(d_components, basis.size());
    d_profile.resize(delays);
    // Whole groups of vectors, whose sums the processor overlaps.
    d_tap_power.resize(round_up(delays, 2 * lanes));
    d_tap_doubt.resize(d_tap_power.size());
    for (size_t column = 0; column < basis.columns(); ++column)
        d_neighbours.push_back(basis.folded() ? 0 : d_model->neighbour_power(column));
    d_gains.resize(d_components * basis.size());
    d_powers.resize(d_gains.size());
    d_doubt.resize(d_gains.size());
    if (SteppedChannel::suits(*d_model))
        d_stepped.emplace(*d_model);
    d_rows =
        PlanarRows(rows, basis.columns(), d_stepped ? d_stepped->margin() : d_tap_power.size());
    d_taps.resize(delays * basis.pitch());
    for (Coefficients* vector : {&d_solution, &d_residual, &d_direction, &d_image})
        vector->resize(d_components * basis.pitch());
    d_scratch.resize(2 * std::max(basis.columns(), zak.tap_dopplers.size() + lanes));
}

void DataAidedEstimator::plan_delay() {
    const size_t delays = d_model->frame->tap_delays.size();
    if (resolves_paths(*d_model->frame)) {
        d_analysis.resize(delays * delays);
        for (size_t k = 0; k < delays; ++k) {
            d_delay_energies.push_back(d_model->delay_covariance[k * (delays + 1)]);
            d_analysis[k * (delays + 1)] = std::sqrt(d_delay_energies.back());
        }
    } else {
        const Eigensystem modes = eigensystem(d_model->delay_covariance, delays);
        for (size_t i = 0; i < delays && modes.values[i] > 1e-5; ++i) {
            d_delay_energies.push_back(static_cast<float>(modes.values[i]));
            for (size_t k = 0; k < delays; ++k)
                d_analysis.push_back(modes.vectors[i * delays + k] * std::sqrt(modes.values[i]));
        }
    }
    d_components = d_delay_energies.size();
    for (size_t k = 0; k < delays; ++k)
        for (size_t i = 0; i < d_components; ++i)
            d_synthesis.push_back(d_analysis[i * delays + k]);
}

/// Fills the rows `received` and `believed`, and `doubt`: re is the variance sent in each column,
/// and im the power believed, both after the time window.
void DataAidedEstimator::load(const Observation& frame, const SymbolBeliefs& data) {
    const ZakFrame& zak = *d_model->frame;
    const bool folded = d_model->doppler.folded();
    const size_t columns = d_model->doppler.columns(), period = zak.doppler_bins;
    Sample* grid = d_scratch.data();
    Sample* samples = grid + zak.cells;
    if (folded)
        zak.fold(&frame.unfolded[ZakFrame::tail], samples);
    split(folded ? samples : frame.unfolded.data(), d_rows[received], columns);

    std::copy(zak.pilot_samples.begin(), zak.pilot_samples.end(), samples);
    if (!data.means.empty()) {
        zak.fill_grid(data.means, grid);
        zak.transform.inverse(grid, samples);
    }
    float* variances = floats(grid);
    std::fill_n(variances, zak.delay_bins, 0.0F);
    for (size_t row = 0; row < zak.data_rows.size(); ++row) {
        const float* given = data.variances.data() + row * period;
        variances[zak.data_rows[row]] =
            zak.data_amplitude * zak.data_amplitude *
            (data.means.empty() ? 1 : std::accumulate(given, given + period, 0.0F) / period);
    }
    const int first = folded ? 0 : zak.first_unfolded;
    size_t cell = wrapped(first, zak.cells), k = cell % zak.delay_bins;
    for (size_t column = 0; column < columns; ++column) {
        const float weight = folded ? 1 : zak.weight(first + static_cast<int>(column));
        d_rows[believed].set(column, (d_stepped ? weight : 1) * samples[cell]);
        d_rows[doubt].set(column, weight * weight * Sample(variances[k], std::norm(samples[cell])));
        cell = cell + 1 == zak.cells ? 0 : cell + 1;
        k = k + 1 == zak.delay_bins ? 0 : k + 1;
    }
    if (folded)
        for (const Row row : {believed, doubt})
            d_rows.wrap(row, d_rows.margin());
}

/// Weights each sample by 1 / (noise + interference), and finds each coefficient's resulting SNR.
void DataAidedEstimator::weigh_rows(float noise) {
    const ZakFrame& zak = *d_model->frame;
    const DopplerBasis& basis = d_model->doppler;
    const size_t columns = basis.columns(), delays = d_profile.size();
    float* weight = d_rows[weights].re;
    std::reverse_copy(d_profile.begin(), d_profile.end(), d_tap_power.begin());
    filter(d_rows[doubt].re - zak.tap_delays.last, 1, {d_tap_power.data(), delays}, weight,
           columns);
    const float power = d_power;
    for (size_t n = 0; n < columns; ++n)
        weight[n] = 1 / (noise + weight[n] + power * d_neighbours[n]);
    if (basis.folded())
        d_rows.wrap(weights, d_rows.margin());

    const float* earliest = weight + zak.tap_delays.first;
    filter(earliest, 1, {d_rows[doubt].im, columns}, d_tap_power.data(), d_tap_power.size());
    // Posterior means are correlated with the noise, so a least-squares fit to them would overstate
    // the gain. As in expectation maximization, their variance is added to their power.
    filter(earliest, 1, {d_rows[doubt].re, d_has_beliefs ? columns : 0}, d_tap_doubt.data(),
           d_tap_doubt.size());
    for (size_t i = 0; i < d_components; ++i) {
        float gain = 0, own = 0;
        for (size_t k = 0; k < delays; ++k) {
            gain += d_tap_power[k] * d_analysis[i * delays + k] * d_analysis[i * delays + k];
            own += d_tap_doubt[k] * d_analysis[i * delays + k] * d_analysis[i * delays + k];
        }
        for (size_t j = 0; j < basis.size(); ++j) {
            d_gains[i * basis.size() + j] = d_power * gain * basis.energies()[j] + 1e-20F;
            d_doubt[i * basis.size() + j] = d_power * own * basis.energies()[j];
        }
    }
}

void DataAidedEstimator::expand(const Coefficients& components) {
    mix_rows(d_synthesis, d_components, components.data(), d_model->doppler.pitch(), d_taps.data());
}

/// The adjoint of `predict_fit`, applied to the weighted row `fit`.
void DataAidedEstimator::correlate_fit(Coefficients& components) {
    const DopplerBasis& basis = d_model->doppler;
    const size_t columns = basis.columns();
    const Planar values = d_rows[fit];
    for (float* part : {values.re, values.im})
        weigh(part, d_rows[weights].re, part, columns);
    if (basis.folded())
        d_rows.wrap(fit, d_rows.margin());
    if (d_stepped)
        d_stepped->correlate(d_rows[believed], values, d_taps.data());
    for (size_t k = 0; !d_stepped && k < d_profile.size(); ++k) {
        conjugate_products(d_rows[believed], values + d_model->frame->tap_delays.first + k,
                           d_rows[track], columns);
        basis.analyse(d_rows[track], &d_taps[k * basis.pitch()], d_scratch.data());
    }
    mix_rows(d_analysis, d_profile.size(), d_taps.data(), basis.pitch(), components.data());
}

/// Passes the believed frame through the channel in `d_taps`, into the row `fit`.
void DataAidedEstimator::predict_fit() {
    if (d_stepped)
        return d_stepped->apply(d_taps.data(), d_rows[believed], d_rows[fit]);
    const DopplerBasis& basis = d_model->doppler;
    const size_t columns = basis.columns(), padded = round_up(columns, lanes);
    d_rows[fit].clear(padded);
    for (size_t k = 0; k < d_profile.size(); ++k) {
        basis.synthesize(&d_taps[k * basis.pitch()], d_rows[track], d_scratch.data());
        if (basis.folded())
            d_rows.wrap(track, d_rows.margin());
        const ptrdiff_t delay = d_model->frame->tap_delays.first + static_cast<ptrdiff_t>(k);
        add_products(d_rows[track] - delay, d_rows[believed] - delay, d_rows[fit], columns);
    }
    (d_rows[fit] + columns).clear(padded - columns);
}

/// The normal equations' matrix, for coefficients of a channel of power `d_power`.
void DataAidedEstimator::apply_normal(const Coefficients& in, Coefficients& out, bool exact) {
    const DopplerBasis& basis = d_model->doppler;
    expand(in);
    predict_fit();
    if (exact && d_stepped)
        d_stepped->add_slopes(d_rows[believed], d_rows[fit]);
    correlate_fit(out);
    for (size_t i = 0; i < d_components; ++i)
        for (size_t j = 0; j < basis.size(); ++j)
            out[i * basis.pitch() + j] += in[i * basis.pitch() + j] *
                                          (1 / d_variances(i, j) + d_doubt[i * basis.size() + j]) /
                                          d_power;
}

void DataAidedEstimator::solve(int iterations) {
    const DopplerBasis& basis = d_model->doppler;
    const auto each = [&](const auto& visit) {
        for (size_t i = 0; i < d_components; ++i)
            for (size_t j = 0; j < basis.size(); ++j)
                visit(i * basis.pitch() + j,
                      d_power / (d_gains[i * basis.size() + j] + d_doubt[i * basis.size() + j] +
                                 1 / d_variances(i, j)));
    };
    std::copy_n(d_rows[received].re, basis.columns(), d_rows[fit].re);
    std::copy_n(d_rows[received].im, basis.columns(), d_rows[fit].im);
    correlate_fit(d_residual);
    if (moments(d_solution.data(), d_solution.size()).energy > 0) {
        // Iterative refinement: from an exact residual, the stepped channel's error affects only
        // the update.
        apply_normal(d_solution, d_image, true);
        each([&](size_t n, float) { d_residual[n] -= d_image[n]; });
    }
    float previous = 0;
    for (int iteration = 0; iteration < iterations; ++iteration) {
        // This is about the remaining error's energy, in units of the estimate's own variance.
        float progress = 0, curvature = 1e-30F;
        each([&](size_t n, float scale) { progress += scale * std::norm(d_residual[n]); });
        if (!(progress > 0.01F * static_cast<float>(d_gains.size())))
            break;
        const float keep = iteration == 0 ? 0 : progress / previous;
        each([&](size_t n, float scale) {
            d_direction[n] = scale * d_residual[n] + (keep > 0 ? keep * d_direction[n] : Sample());
        });
        apply_normal(d_direction, d_image);
        each(
            [&](size_t n, float) { curvature += (std::conj(d_direction[n]) * d_image[n]).real(); });
        each([&](size_t n, float) {
            d_solution[n] += progress / curvature * d_direction[n];
            d_residual[n] -= progress / curvature * d_image[n];
        });
        previous = progress;
    }
}

/// Learns the variances and the delay profile from the solution. Returns its error's energy.
float DataAidedEstimator::tighten() {
    const DopplerBasis& basis = d_model->doppler;
    const size_t size = basis.size(), delays = d_profile.size();
    for (size_t i = 0; i < d_components; ++i)
        for (size_t j = 0; j < size; ++j) {
            // Undoing the Wiener gain gives the equivalent independent observation of this
            // coefficient.
            const float gain = d_gains[i * size + j], unshrink = 1 + 1 / (gain * d_variances(i, j));
            d_powers[i * size + j] =
                std::norm(d_solution[i * basis.pitch() + j] * unshrink) * gain / d_power;
        }
    d_variances.learn(d_powers.data(), d_gains.data(), 1, 2);

    expand(d_solution);
    for (size_t k = 0; k < delays; ++k) {
        d_profile[k] = 0;
        for (size_t j = 0; j < size; ++j)
            d_profile[k] += basis.energies()[j] * std::norm(d_taps[k * basis.pitch() + j]);
    }
    float error = 0;
    for (size_t i = 0; i < d_components; ++i) {
        float left = 0;
        for (size_t j = 0; j < size; ++j)
            left += d_power * basis.energies()[j] / (d_gains[i * size + j] + 1 / d_variances(i, j));
        error += left * d_delay_energies[i];
        for (size_t k = 0; k < delays; ++k)
            d_profile[k] += left * d_analysis[i * delays + k] * d_analysis[i * delays + k];
    }
    return error;
}

float DataAidedEstimator::estimate(const Observation& frame, float noise, Span<Sample> taps) {
    return estimate(frame, noise, {}, taps);
}

float DataAidedEstimator::estimate(const Observation& frame, float noise, const SymbolBeliefs& data,
                                   Span<Sample> taps) {
    const size_t delays = d_profile.size();
    load(frame, data);
    d_has_beliefs = !data.means.empty();
    d_power = d_model->signal_power(frame, noise);
    for (size_t k = 0; k < delays; ++k)
        d_profile[k] = d_power * static_cast<float>(d_model->delay_covariance[k * (delays + 1)]);
    d_variances.reset();
    std::fill(d_solution.begin(), d_solution.end(), Sample());
    float error = 0;
    // A user's pilot has side lobes, and guard strips give the weights a wide range. Both slow the
    // solver, so it may run longer, and the range is held to 30 dB until the data is known.
    const bool any_pilot = d_model->frame->link.zak.pilot == PilotKind::grid;
    float least_noise = (any_pilot && !d_has_beliefs ? 1e-3F : 1e-5F) * d_power;
    // A power amplifier compresses the pilot's peak more than the data. At high SNR the pilot's
    // samples are therefore weighted at most five times as much as the data's, so the data can
    // correct the gain. The limit fades below a symbol variance of 0.02, where 256-QAM needs the
    // pilot's full accuracy.
    if (d_has_beliefs) {
        const float mean_doubt = std::reduce(data.variances.begin(), data.variances.end()) /
                                 static_cast<float>(data.variances.size());
        const float share = std::min(0.2F, 10 * mean_doubt);
        least_noise = std::max(least_noise, share * mean_doubt * d_power);
    }
    // A short solve finds the delay profile, which sets the weights and the prior of the final one.
    for (const int iterations : {3, 8}) {
        weigh_rows(std::max(noise, least_noise));
        solve(any_pilot ? 8 * iterations : iterations);
        error = tighten();
    }
    d_model->doppler.to_taps(d_taps.data(), taps, d_scratch.data());
    return noise + error * d_model->frame->data_amplitude * d_model->frame->data_amplitude;
}

} // namespace gr::zakotfs
