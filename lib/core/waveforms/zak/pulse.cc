#include "core/waveforms/zak/pulse.h"

#include "core/kernels/pulse_shapes.h"
#include "core/require.h"

#include <gnuradio/zakotfs/core/types.h>

#include <algorithm>
#include <cmath>

namespace gr::zakotfs {
namespace {

constexpr double gauss_alpha = 1.584;
constexpr double gauss_sinc_alpha = 0.044;

/// The energy of sinc(x) exp(-alpha x^2) is that of a triangle under a Gaussian, in frequency.
/// The scale keeps four decimals, as the paper's 1.0278 does.
double gauss_sinc_scale(double alpha) {
    const double width = std::sqrt(2 * alpha) / pi;
    const double energy =
        std::erf(1 / width) + width / std::sqrt(pi) * std::expm1(-1 / (width * width));
    return std::round(1e4 / std::sqrt(energy)) / 1e4;
}

double alpha_or_default(PulseShape shape, double alpha) {
    require(alpha >= 0 && alpha <= 4, "a pulse's alpha must lie between 0 and 4");
    if (alpha > 0)
        return alpha;
    return shape == PulseShape::gauss ? gauss_alpha : gauss_sinc_alpha;
}

} // namespace

Pulse::Pulse(PulseShape shape, double roll_off, double alpha, const PulseSamples& samples)
    : d_shape(shape), d_roll_off(shape == PulseShape::rrc ? roll_off : 0),
      d_alpha(alpha_or_default(shape, alpha)), d_omega(gauss_sinc_scale(d_alpha)) {
    require(d_roll_off >= 0 && d_roll_off <= 1, "a roll-off must lie between 0 and 1");
    if (shape == PulseShape::sampled)
        d_samples.emplace(samples);
}

Pulse Pulse::of_delay(const ZakConfig& zak) {
    return {zak.pulse, zak.delay_roll_off, zak.delay_alpha, zak.delay_samples};
}

Pulse Pulse::of_doppler(const ZakConfig& zak) {
    return {zak.doppler_pulse.value_or(zak.pulse), zak.doppler_roll_off, zak.doppler_alpha,
            zak.doppler_samples};
}

double Pulse::operator()(double bins) const {
    if (d_samples)
        return (*d_samples)(bins);
    switch (d_shape) {
    case PulseShape::gauss:
        return std::pow(2 * d_alpha / pi, 0.25) * std::exp(-d_alpha * bins * bins);
    case PulseShape::gauss_sinc:
        return d_omega * sinc(bins) * std::exp(-d_alpha * bins * bins);
    default:
        return root_raised_cosine(bins, d_roll_off);
    }
}

double Pulse::dual(double position) const {
    if (d_samples)
        return d_samples->spectrum(position).real();
    if (d_shape == PulseShape::gauss)
        return std::pow(2 * pi / d_alpha, 0.25) *
               std::exp(-pi * pi * position * position / d_alpha);
    if (d_shape == PulseShape::gauss_sinc) {
        const double steepness = pi / std::sqrt(d_alpha);
        return d_omega / 2 *
               (std::erf(steepness * (position + 0.5)) - std::erf(steepness * (position - 0.5)));
    }
    if (d_roll_off == 0)
        return position >= -0.5 && position < 0.5 ? 1 : 0;
    const double flank = (std::abs(position) - (1 - d_roll_off) / 2) / d_roll_off;
    return flank >= 1 ? 0 : std::cos(pi / 2 * std::max(flank, 0.0));
}

double Pulse::dual_reach() const {
    // A time window must cover the whole frame, however narrow it is.
    if (d_samples)
        return std::max(0.5, d_samples->spectrum_reach());
    // Both Gaussian shapes have fallen below -54 dB here.
    if (d_shape == PulseShape::gauss)
        return std::max(0.5, std::sqrt(d_alpha / gauss_alpha));
    if (d_shape == PulseShape::gauss_sinc)
        return 0.5 + 0.14 * std::sqrt(d_alpha / gauss_sinc_alpha);
    return (1 + d_roll_off) / 2;
}

double Pulse::occupied() const {
    constexpr int steps = 512;
    double peak = 0;
    int edge = steps / 2;
    for (int step = 0; step < steps - 16; ++step) {
        const double position = static_cast<double>(step) / steps;
        const double level = d_samples ? std::abs(d_samples->spectrum(position)) : dual(position);
        peak = std::max(peak, level);
        if (level > 0.1 * peak)
            edge = std::max(edge, step + 1);
    }
    return 2.0 * edge / steps;
}

int Pulse::reach() const {
    constexpr int longest = 64, per_bin = 4;
    double tail = 0;
    for (int point = 2 * longest * per_bin; point > 0; --point) {
        const double bins = static_cast<double>(point) / per_bin, late = (*this)(bins);
        const double early = d_samples ? (*this)(-bins) : late;
        tail += (early * early + late * late) / per_bin;
        if (tail > 1e-5)
            return std::min(longest, (point + per_bin - 1) / per_bin);
    }
    return 1;
}

bool Pulse::has_long_tails() const {
    if (d_shape == PulseShape::sinc || d_shape == PulseShape::rrc)
        return d_roll_off < 0.1;
    return reach() > Pulse(PulseShape::rrc, 0.1).reach();
}

std::vector<float> Pulse::sampled(int per_bin, int reach) const {
    std::vector<float> taps;
    for (int point = -reach * per_bin; point <= reach * per_bin; ++point)
        taps.push_back(static_cast<float>((*this)(static_cast<double>(point) / per_bin)));
    return taps;
}

TimeWindow::TimeWindow(const ZakConfig& zak) {
    require(zak.delay_bins >= 1 && zak.doppler_bins >= 1 &&
                static_cast<double>(zak.delay_bins) * zak.doppler_bins <= (1 << 20),
            "the grid must hold between 1 and 1,048,576 cells");
    const Pulse pulse = Pulse::of_doppler(zak);
    const double cells = zak.delay_bins * zak.doppler_bins;
    const double reach = pulse.dual_reach() * cells;
    first = static_cast<int>(std::ceil(-reach - 1e-9));
    for (int n = first; n < reach - 1e-9; ++n)
        weights.push_back(static_cast<float>(pulse.dual(n / cells)));
}

int shortest_guard(const ZakConfig& zak, int delay_spread_bins) {
    const std::vector<float> weights = TimeWindow(zak).weights;
    const auto overlap = [&](size_t spacing) {
        double energy = 0;
        for (size_t n = spacing; n < weights.size(); ++n)
            energy += std::pow(weights[n] * weights[n - spacing], 2);
        return energy;
    };
    const size_t cells = zak.delay_bins * zak.doppler_bins;
    const double allowed = std::pow(10, -3.5) * overlap(0) / 2;
    size_t low = cells, high = std::max(cells, weights.size());
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (overlap(middle) <= allowed)
            high = middle;
        else
            low = middle + 1;
    }
    return static_cast<int>(low - cells) + delay_spread_bins;
}

} // namespace gr::zakotfs
