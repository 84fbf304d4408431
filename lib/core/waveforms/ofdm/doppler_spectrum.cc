#include "core/waveforms/ofdm/doppler_spectrum.h"

#include "core/kernels/vector_kernels.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::zakotfs::ofdm {
namespace {

/// The share of its starting power that a line always keeps, so that it can rise again.
constexpr float kept_share = 1e-3f;
/// Leaves a line as it is where the slot says nothing of it.
constexpr float least_evidence = 1e-6f;

} // namespace

DopplerSpectrum::DopplerSpectrum(const Slot& slot, const Prior& start)
    : d_points(2 * slot.symbols()), d_responses(d_points * start.lines.size()),
      d_residue(d_responses.size()), d_courses(most_modes * d_points),
      d_mixtures(most_modes * start.lines.size()), d_products(most_modes * most_modes),
      d_expected(d_products.size()) {
    d_energies.reserve(most_modes);
    const size_t count = start.lines.size(), symbols = slot.symbols();
    for (size_t line = 0; line < count; ++line) {
        const auto [doppler, power] = start.lines[line];
        d_start.push_back(static_cast<float>(power));
        const double cycles = doppler / slot.spacing();
        d_cycles.push_back(cycles);
        for (size_t symbol = 0; symbol < symbols; ++symbol) {
            const auto turn = std::polar(1.0, two_pi * doppler * slot.time(symbol));
            d_responses[symbol * count + line] = turn * gain_response(cycles);
            d_responses[(symbols + symbol) * count + line] = turn * slope_response(cycles);
        }
    }
}

float DopplerSpectrum::begin(float power, Sample prefix_match, Span<float> powers) const {
    // The match's angle is the mean shift, free of aliases. Its magnitude bounds the spread, since
    // noise and echoes only lower it. The lines are tapered to twice that spread.
    const double mean = std::arg(prefix_match) / two_pi;
    const double variance = 2 * std::max(1.0 - std::abs(prefix_match), 1e-6) / (two_pi * two_pi);
    for (size_t line = 0; line < lines(); ++line) {
        const double distance = std::pow(d_cycles[line] - mean, 2) / (4 * variance);
        powers[line] = static_cast<float>(d_start[line] / std::pow(1 + distance / 4, 2));
    }
    const float scale = power / std::reduce(powers.begin(), powers.end());
    double ici = 0;
    for (size_t line = 0; line < lines(); ++line) {
        powers[line] *= scale;
        ici += powers[line] * std::norm(slope_response(d_cycles[line]));
    }
    return static_cast<float>(ici);
}

/// Gram-Schmidt, taking next the point that the modes so far explain least.
void DopplerSpectrum::factor(Span<const float> powers, float least) {
    const size_t count = lines();
    for (size_t point = 0; point < d_points; ++point)
        for (size_t line = 0, n = point * count; line < count; ++line, ++n)
            d_residue[n] = d_responses[n] * std::sqrt(powers[line]);
    d_energies.clear();
    while (modes() < most_modes) {
        const Sample* pivot = d_residue.data();
        float largest = 0, total = 0;
        for (size_t point = 0; point < d_points; ++point) {
            const float left = moments(&d_residue[point * count], count).energy;
            total += left;
            if (left > largest) {
                largest = left;
                pivot = &d_residue[point * count];
            }
        }
        if (!(total > least))
            break;
        Sample *mixture = &d_mixtures[modes() * count], *values = &d_courses[modes() * d_points];
        copy_scaled(pivot, 1 / std::sqrt(largest), mixture, count);
        for (size_t point = 0; point < d_points; ++point) {
            Sample *row = &d_residue[point * count], value;
            for (size_t line = 0; line < count; ++line)
                value += row[line] * std::conj(mixture[line]);
            for (size_t line = 0; line < count; ++line)
                row[line] -= value * mixture[line];
            values[point] = value;
        }
        d_energies.push_back(moments(values, d_points).energy);
    }
    std::fill(d_products.begin(), d_products.end(), Sample());
    std::fill(d_expected.begin(), d_expected.end(), Sample());
}

void DopplerSpectrum::observe(size_t first, size_t second, Sample product, Sample expected) {
    d_products[first * most_modes + second] += product;
    d_expected[first * most_modes + second] += expected;
}

void DopplerSpectrum::learn(float power, Span<float> powers) const {
    const size_t count = lines();
    for (size_t line = 0; line < count; ++line) {
        float shown = 0, expected = 0;
        for (size_t first = 0; first < modes(); ++first)
            for (size_t second = 0; second < modes(); ++second) {
                const Sample share =
                    std::conj(d_mixtures[first * count + line]) * d_mixtures[second * count + line];
                shown += (share * d_products[first * most_modes + second]).real();
                expected += (share * d_expected[first * most_modes + second]).real();
            }
        const float ratio =
            (std::max(shown, 0.0f) + least_evidence) / (std::max(expected, 0.0f) + least_evidence);
        powers[line] = powers[line] * std::sqrt(ratio) + kept_share * power * d_start[line];
    }
}

} // namespace gr::zakotfs::ofdm
