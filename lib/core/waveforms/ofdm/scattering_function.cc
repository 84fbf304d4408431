#include "core/waveforms/ofdm/scattering_function.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace gr::zakotfs::ofdm {
namespace {

/// The starting prior counts as this many observations that agree with it, for each kind of scale.
/// That keeps noise from being taken for a path, and lets a line that was put out rise again.
/// The values are empirical, from the BLER at 2 kHz on Veh-A and TDL-C.
constexpr float delay_trust = 0.3F, doppler_trust = 0.05F, point_trust = 0.2F;

} // namespace

ScatteringFunction::ScatteringFunction(const Slot& slot, Prior dopplers, Prior delays)
    : d_dopplers(std::move(dopplers)), d_delays(std::move(delays)), d_rows(d_dopplers.lines.size()),
      d_columns(d_delays.lines.size()), d_spacing(slot.spacing()), d_spectrum(d_rows),
      d_profile(d_columns), d_coupling(d_rows, d_columns), d_found(d_rows * d_columns),
      d_expected(d_found.size()) {}

ScatteringFunction::Parts ScatteringFunction::parts(State state) const {
    return {state.first(d_rows), state.subspan(d_rows, d_rows),
            state.subspan(2 * d_rows, d_columns), state.subspan(2 * d_rows + d_columns)};
}

float ScatteringFunction::begin(float power, Sample prefix_match, State state) const {
    std::fill(state.begin(), state.end(), 1.0F);
    const Span<float> start = parts(state).start;
    // The match's angle is the mean shift, free of aliases. Its magnitude bounds the spread, since
    // noise and echoes only lower it. The lines are tapered to twice that spread.
    const double mean = std::arg(prefix_match) / two_pi;
    const double variance = 2 * std::max(1.0 - std::abs(prefix_match), 1e-6) / (two_pi * two_pi);
    for (size_t row = 0; row < d_rows; ++row) {
        const auto [doppler, share] = d_dopplers.lines[row];
        const double distance = std::pow(doppler / d_spacing - mean, 2) / (4 * variance);
        start[row] = static_cast<float>(share / std::pow(1 + distance / 4, 2));
    }
    const float scale = power / std::reduce(start.begin(), start.end());
    double ici = 0;
    for (size_t row = 0; row < d_rows; ++row) {
        start[row] *= scale;
        ici += start[row] * std::norm(slope_response(d_dopplers.lines[row].place / d_spacing));
    }
    return static_cast<float>(ici);
}

void ScatteringFunction::load(State state) {
    const Parts known = parts(state);
    const Planes coupling = d_coupling.at();
    d_separable = std::all_of(known.point_scales.begin(), known.point_scales.end(),
                              [](float scale) { return scale == 1; });
    std::fill(d_profile.begin(), d_profile.end(), 0.0F);
    for (size_t row = 0; row < d_rows; ++row) {
        float* powers = coupling.at(row).re;
        for (size_t column = 0; column < d_columns; ++column) {
            powers[column] = known.start[row] * known.doppler_scales[row] *
                             static_cast<float>(d_delays.lines[column].power) *
                             known.delay_scales[column] *
                             known.point_scales[row * d_columns + column];
            d_profile[column] += powers[column];
        }
        d_spectrum[row] = std::reduce(powers, powers + d_columns);
    }
    const float total = std::reduce(d_spectrum.begin(), d_spectrum.end());
    for (size_t row = 0; row < d_rows; ++row) {
        d_spectrum[row] /= total;
        float* powers = coupling.at(row).re;
        for (size_t column = 0; column < d_columns; ++column)
            powers[column] /= std::max(d_spectrum[row] * d_profile[column], 1e-36F);
    }
    std::fill(d_found.begin(), d_found.end(), 0.0F);
    std::fill(d_expected.begin(), d_expected.end(), 0.0F);
}

void ScatteringFunction::observe(Planes matched, Planes expected) {
    for (size_t row = 0, n = 0; row < d_rows; ++row)
        for (size_t column = 0; column < d_columns; ++column, ++n) {
            const float coupling = d_coupling.at(row).re[column];
            d_found[n] += coupling * std::norm(matched.at(row)[column]);
            d_expected[n] += coupling * std::max(expected.at(row).re[column], 0.0F);
        }
}

void ScatteringFunction::learn(State state) {
    const Parts known = parts(state);
    for (size_t column = 0; column < d_columns; ++column)
        rescale(known.delay_scales[column], delay_trust, column, d_columns, d_rows);
    for (size_t row = 0; row < d_rows; ++row)
        rescale(known.doppler_scales[row], doppler_trust, row * d_columns, 1, d_columns);
    for (size_t n = 0; n < d_found.size(); ++n)
        rescale(known.point_scales[n], point_trust, n, 1, 1);
}

/// MacKay's update of a scale that some points share: the power that was found there, over the
/// number of parameters that the observations determine there.
void ScatteringFunction::rescale(float& scale, float trust, size_t first, size_t stride,
                                 size_t count) {
    float found = 0, expected = 0;
    for (size_t n = first; n < first + count * stride; n += stride) {
        found += d_found[n];
        expected += d_expected[n];
    }
    const float before = std::exchange(scale, (scale * found + trust) / (expected + trust));
    // What this scale now explains is not for the next one to explain again.
    const float left = before / scale;
    for (size_t n = first; n < first + count * stride; n += stride)
        d_found[n] *= left;
}

} // namespace gr::zakotfs::ofdm
