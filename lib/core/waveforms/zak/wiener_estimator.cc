#include "core/waveforms/zak/wiener_estimator.h"

#include "core/kernels/vector_kernels.h"
#include "core/waveforms/zak/dense_algebra.h"

#include <cmath>
#include <numeric>

namespace gr::zakotfs {
namespace {

constexpr int lowest_snr_db = -20, highest_snr_db = 50;
/// The time constant of the average of the coefficients' powers.
constexpr float remembered_frames = 24;

BinRange observed_delays(const ZakFrame& frame) {
    const auto spacing = static_cast<int>(frame.delay_bins / frame.pilot_rows.size());
    const int beyond = std::min(frame.region.guard_bins + 3, (spacing - frame.spread_bins - 1) / 2);
    return {-beyond, frame.spread_bins + beyond};
}

void transpose(const Sample* in, size_t rows, size_t in_pitch, size_t columns, Sample* out,
               size_t out_pitch) {
    for (size_t row = 0; row < rows; ++row)
        for (size_t column = 0; column < columns; ++column)
            out[column * out_pitch + row] = in[row * in_pitch + column];
}

} // namespace

WienerEstimator::WienerEstimator(std::shared_ptr<const ChannelModel> model)
    : d_model(std::move(model)), d_delays(observed_delays(*d_model->frame)),
      d_components(resolves_paths(*d_model->frame)
                       ? d_delays.size()
                       : std::min<size_t>(d_delays.size(), d_model->frame->spread_bins + 6)),
      d_delay_plans(highest_snr_db - lowest_snr_db + 1),
      d_variances(d_components, d_model->doppler.size()),
      d_gains(d_components * d_model->doppler.size()), d_powers(d_gains.size()) {
    plan_doppler();
    plan_leakage();
    const ZakFrame& zak = *d_model->frame;
    d_first.resize(round_up(zak.tap_delays.size(), lanes) *
                   std::max({d_model->doppler.pitch(), d_combs.size(), zak.tap_dopplers.size()}));
    d_second.resize(d_first.size());
}

void WienerEstimator::plan_doppler() {
    const ZakFrame& zak = *d_model->frame;
    const DopplerBasis& basis = d_model->doppler;
    const size_t size = basis.size();
    if (basis.folded()) {
        d_reader.emplace(d_model->frame);
        d_doppler.energies = basis.energies();
        for (const float energy : basis.energies())
            d_doppler.gains.push_back(energy / d_reader->noise_gain());
        return;
    }

    std::vector<double> seen; // each basis function at each pilot pulse
    for (size_t column = ZakFrame::tail; column + ZakFrame::tail < basis.columns(); ++column) {
        const int pulse = zak.first_unfolded + static_cast<int>(column);
        const Sample sent = zak.pilot_samples[wrapped(pulse, zak.cells)];
        if (std::abs(sent) < 1e-6F * zak.pilot_amplitude || zak.weight(pulse) < 0.1F)
            continue;
        // A pulse that an adjacent frame overlaps is weighted down, as for a nominal SNR of 15 dB.
        const float weight = 1 / std::sqrt(1 + d_model->neighbour_power(column) / 0.03F);
        d_combs.push_back({column, weight * std::conj(sent) / std::abs(sent)});
        for (size_t j = 0; j < size; ++j)
            seen.push_back(weight * std::abs(sent) * basis.at(j, column));
    }
    std::vector<double> normal(size * size);
    for (size_t comb = 0; comb < d_combs.size(); ++comb)
        for (size_t i = 0; i < size; ++i)
            for (size_t j = 0; j < size; ++j)
                normal[i * size + j] += seen[comb * size + i] * seen[comb * size + j];
    const Eigensystem modes = eigensystem(normal, size);
    d_doppler.synthesis.resize(size * size);
    for (size_t j = 0; j < size; ++j) {
        const double* mode = &modes.vectors[j * size];
        const double gain = std::max(modes.values[j], 1e-9 * modes.values[0] + 1e-20);
        double energy = 0;
        for (size_t i = 0; i < size; ++i) {
            d_doppler.synthesis[i * size + j] = static_cast<float>(mode[i]);
            energy += mode[i] * mode[i] * basis.energies()[i];
        }
        d_doppler.gains.push_back(static_cast<float>(gain));
        d_doppler.energies.push_back(static_cast<float>(energy));
        for (size_t comb = 0; comb < d_combs.size(); ++comb)
            d_doppler.analysis.push_back(static_cast<float>(
                std::inner_product(mode, mode + size, &seen[comb * size], 0.0) / std::sqrt(gain)));
    }
}

/// The covariance of the data's leakage: each nearby data row adds the taps', shifted to that row.
void WienerEstimator::plan_leakage() {
    const ZakFrame& zak = *d_model->frame;
    const size_t size = d_delays.size(), taps = zak.tap_delays.size();
    std::vector<bool> is_data(zak.delay_bins);
    for (const size_t k : zak.data_rows)
        is_data[k] = true;
    d_leakage.resize(size * size);
    const auto reach = static_cast<int>(taps + size);
    for (int offset = -reach; offset <= reach; ++offset) {
        if (!is_data[wrapped(static_cast<int>(zak.pilot_rows[0]) + offset, zak.delay_bins)])
            continue;
        const auto shift = static_cast<size_t>(d_delays.first - offset - zak.tap_delays.first);
        for (size_t i = 0; i < size; ++i)
            for (size_t j = 0; i + shift < taps && j < size; ++j)
                if (j + shift < taps)
                    d_leakage[i * size + j] +=
                        zak.data_amplitude * zak.data_amplitude *
                        d_model->delay_covariance[(i + shift) * taps + j + shift];
    }
}

WienerEstimator::Axis WienerEstimator::plan_delay(double noise) const {
    const ZakFrame& zak = *d_model->frame;
    const size_t size = d_delays.size(), taps = zak.tap_delays.size();
    const size_t first = d_delays.first - zak.tap_delays.first;
    const std::vector<double>& prior = d_model->delay_covariance;
    Axis axis;
    axis.synthesis.resize(taps * d_components);
    if (resolves_paths(zak)) {
        axis.analysis.resize(size * size);
        for (size_t i = 0; i < size; ++i) {
            const double power = prior[(first + i) * (taps + 1)];
            const double disturbance = noise + d_leakage[i * (size + 1)];
            axis.analysis[i * (size + 1)] = static_cast<float>(1 / std::sqrt(disturbance));
            axis.synthesis[(first + i) * size + i] = static_cast<float>(std::sqrt(power));
            axis.gains.push_back(static_cast<float>(power / disturbance));
            axis.energies.push_back(static_cast<float>(power));
        }
        return axis;
    }

    std::vector<double> signal(size * size), disturbance = d_leakage;
    for (size_t i = 0; i < size; ++i)
        for (size_t j = 0; j < size; ++j) {
            signal[i * size + j] = prior[(first + i) * taps + first + j];
            disturbance[i * size + j] +=
                noise * (d_model->noise_correlation[i > j ? i - j : j - i] + (i == j ? 0.01 : 0));
        }
    const Eigensystem modes = eigensystem(signal, size, disturbance);
    for (size_t i = 0; i < d_components; ++i) {
        const double* mode = &modes.vectors[i * size];
        const double gain = std::max(modes.values[i], 1e-7 * modes.values[0]);
        axis.analysis.insert(axis.analysis.end(), mode, mode + size);
        double energy = 0;
        for (size_t k = 0; k < taps; ++k) {
            const double tap =
                std::inner_product(mode, mode + size, &prior[k * taps + first], 0.0) /
                std::sqrt(gain);
            axis.synthesis[k * d_components + i] = static_cast<float>(tap);
            energy += tap * tap;
        }
        axis.gains.push_back(static_cast<float>(gain));
        axis.energies.push_back(static_cast<float>(energy));
    }
    return axis;
}

void WienerEstimator::start_burst(const Observation& frame, float noise) {
    const float power = d_model->signal_power(frame, noise);
    const float snr_db = 10 * std::log10(power / std::max(noise, 1e-9F * power));
    const int step = static_cast<int>(
        std::lround(std::fmin(std::fmax(snr_db, float{lowest_snr_db}), float{highest_snr_db})));
    std::optional<Axis>& plan = d_delay_plans[step - lowest_snr_db];
    if (!plan)
        plan = plan_delay(std::pow(10, -step / 10.0));
    d_delay = &*plan;
    d_amplitude = std::sqrt(power);
    const size_t columns = d_doppler.gains.size();
    for (size_t i = 0; i < d_components; ++i)
        for (size_t j = 0; j < columns; ++j)
            d_gains[i * columns + j] = d_delay->gains[i] * d_doppler.gains[j];
    d_variances.reset();
    std::fill(d_powers.begin(), d_powers.end(), 0.0F);
}

/// Leaves the Doppler components of each observed delay in `d_first`.
void WienerEstimator::observe(const Observation& frame) {
    const DopplerBasis& basis = d_model->doppler;
    if (d_reader) {
        const float scale = 1 / (d_amplitude * std::sqrt(d_reader->noise_gain()));
        for (size_t i = 0; i < d_delays.size(); ++i)
            d_reader->read(frame.grid, d_delays.first + static_cast<int>(i), scale,
                           &d_first[i * basis.pitch()]);
        return;
    }
    const size_t pitch = round_up(d_delays.size(), lanes / 2);
    for (size_t comb = 0; comb < d_combs.size(); ++comb) {
        const Sample* samples = &frame.unfolded[d_combs[comb].column + d_delays.first];
        const Sample undo = d_combs[comb].undo / d_amplitude;
        for (size_t i = 0; i < d_delays.size(); ++i)
            d_first[comb * pitch + i] = undo * samples[i];
    }
    mix_rows(d_doppler.analysis, d_combs.size(), d_first.data(), pitch, d_second.data());
    transpose(d_second.data(), basis.size(), pitch, d_delays.size(), d_first.data(), basis.pitch());
}

/// Turns the components in `d_second` into their estimates. Returns the energy of the error.
float WienerEstimator::shrink() {
    const size_t columns = d_doppler.gains.size(), pitch = d_model->doppler.pitch();
    d_frames = std::min(d_frames + 1, remembered_frames);
    for (size_t i = 0; i < d_components; ++i)
        for (size_t j = 0; j < columns; ++j) {
            float& power = d_powers[i * columns + j];
            power += (std::norm(d_second[i * pitch + j]) - power) / d_frames;
        }
    d_variances.learn(d_powers.data(), d_gains.data(), d_frames, d_frames == 1 ? 3 : 1);

    float error = 0;
    for (size_t i = 0; i < d_components; ++i)
        for (size_t j = 0; j < columns; ++j) {
            const float gain = d_gains[i * columns + j];
            const float left = d_variances(i, j) / (1 + gain * d_variances(i, j));
            d_second[i * pitch + j] *= left * std::sqrt(gain) * d_amplitude;
            error += left * d_delay->energies[i] * d_doppler.energies[j];
        }
    return error * d_amplitude * d_amplitude;
}

float WienerEstimator::estimate(const Observation& frame, float noise, Span<Sample> taps) {
    const DopplerBasis& basis = d_model->doppler;
    if (d_frames == 0)
        start_burst(frame, noise);
    observe(frame);
    mix_rows(d_delay->analysis, d_delays.size(), d_first.data(), basis.pitch(), d_second.data());
    const float error = shrink();
    if (!(error < 1e30F))
        d_frames = 0;

    if (!basis.folded()) {
        const size_t pitch = round_up(d_components, lanes / 2);
        transpose(d_second.data(), d_components, basis.pitch(), basis.size(), d_first.data(),
                  pitch);
        mix_rows(d_doppler.synthesis, basis.size(), d_first.data(), pitch, d_second.data());
        transpose(d_second.data(), basis.size(), pitch, d_components, d_first.data(),
                  basis.pitch());
        d_first.swap(d_second);
    }
    mix_rows(d_delay->synthesis, d_components, d_second.data(), basis.pitch(), d_first.data());
    basis.to_taps(d_first.data(), taps, d_second.data());
    return noise + error * d_model->frame->data_amplitude * d_model->frame->data_amplitude;
}

} // namespace gr::zakotfs
