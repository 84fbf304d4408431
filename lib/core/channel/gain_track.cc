#include "core/channel/gain_track.h"

#include "core/channel/draws.h"
#include "core/channel/emulator_kernels.h"

#include <algorithm>
#include <numeric>

namespace gr::zakotfs {
namespace {

// The Gaussian spectrum's Doppler is 2 sigma, and its rays end short of 3.3 sigma.
constexpr double gauss_sigma = 0.5, gauss_reach = 3.3 * gauss_sigma;

/// The inverse of the normal distribution function, to 4.5e-4 (Abramowitz and Stegun, 26.2.23).
double normal_quantile(double share) {
    const double t = std::sqrt(-2 * std::log(std::min(share, 1 - share)));
    const double size = t - (2.515517 + t * (0.802853 + t * 0.010328)) /
                                (1 + t * (1.432788 + t * (0.189269 + t * 0.001308)));
    return share < 0.5 ? -size : size;
}

void set_mean_and_deviation(Span<double> values, double deviation) {
    const auto count = static_cast<double>(values.size());
    const double mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
    const double square = std::inner_product(values.begin(), values.end(), values.begin(), 0.0);
    const double scale = deviation / std::sqrt(square / count - mean * mean);
    for (double& value : values)
        value = (value - mean) * scale;
}

} // namespace

Scattering::Scattering(DopplerSpectrum spectrum, double doppler, uint64_t key, double place)
    : d_spectrum(spectrum), d_doppler(doppler) {
    for (size_t n = 0; n < rays; ++n)
        d_phases[n] = unit_uniform(key, 2 * n);
    if (spectrum == DopplerSpectrum::jakes) {
        // Evenly spaced angles of arrival give the autocorrelation J0. An offset near 0 or half a
        // step would make the Doppler shifts coincide in pairs.
        std::complex<double> arrival = turned_by((0.1 + 0.3 * place) / rays);
        const std::complex<double> step = turned_by(1.0 / rays);
        for (double& shift : d_shifts) {
            shift = arrival.real();
            arrival *= step;
        }
        return;
    }
    for (size_t n = 0; n < rays; ++n) {
        // Evenly spaced shifts would make the fading repeat.
        const double share = (n + 0.1 + 0.8 * unit_uniform(key, 2 * n + 1)) / rays;
        d_shifts[n] = spectrum == DopplerSpectrum::flat ? 2 * share - 1 : normal_quantile(share);
    }
    if (spectrum == DopplerSpectrum::gauss)
        set_mean_and_deviation({d_shifts.data(), rays}, gauss_sigma);
}

double Scattering::fastest() const {
    return std::abs(d_doppler) * (d_spectrum == DopplerSpectrum::gauss ? gauss_reach : 1);
}

void Scattering::sample(double start, double step, Span<std::complex<double>> out) const {
    static_assert(rays <= most_rays);
    std::array<uint32_t, most_rays> phases{}, steps{};
    const auto fixed_point = [](double cycles) {
        return static_cast<uint32_t>(static_cast<int64_t>((cycles - std::trunc(cycles)) * 0x1p32));
    };
    for (size_t n = 0; n < rays; ++n) {
        phases[n] = fixed_point(d_phases[n] + d_shifts[n] * (d_head_start + d_doppler * start));
        steps[n] = fixed_point(d_shifts[n] * d_doppler * step);
    }
    sum_rays(phases.data(), steps.data(), rays, out);
}

void Scattering::list(const Path& path, std::vector<Path>& terms) const {
    const std::complex<double> gain = path.gain / std::sqrt(static_cast<double>(rays));
    for (size_t n = 0; n < rays; ++n)
        terms.push_back({gain * turned_by(d_phases[n] + d_shifts[n] * d_head_start), path.delay,
                         d_shifts[n] * d_doppler});
}

void Scattering::resume(const GainTrack& old, double now) {
    if (const auto* same = dynamic_cast<const Scattering*>(&old))
        d_head_start = same->d_head_start + (same->d_doppler - d_doppler) * now;
}

void Blend::add(double weight, std::shared_ptr<GainTrack> track) {
    d_terms.emplace_back(weight, std::move(track));
}

void Blend::sample(double start, double step, Span<std::complex<double>> out) const {
    d_values.resize(out.size());
    std::fill(out.begin(), out.end(), 0);
    for (const auto& [weight, track] : d_terms) {
        if (weight == 0)
            continue;
        track->sample(start, step, d_values);
        for (size_t n = 0; n < out.size(); ++n)
            out[n] += weight * d_values[n];
    }
}

void Blend::list(const Path& path, std::vector<Path>& terms) const {
    for (const auto& [weight, track] : d_terms)
        if (weight != 0)
            track->list({weight * path.gain, path.delay, path.doppler}, terms);
}

void Blend::resume(const GainTrack& old, double now) {
    const auto* same = dynamic_cast<const Blend*>(&old);
    for (size_t i = 0; same && i < std::min(d_terms.size(), same->d_terms.size()); ++i)
        d_terms[i].second->resume(*same->d_terms[i].second, now);
}

TrainPass::TrainPass(const Railway& railway, double doppler, double progress)
    : d_railway(railway), d_doppler(doppler), d_start(2 * railway.station_spacing * progress) {
    d_phase = -cycles(0);
}

double TrainPass::fastest() const {
    // The shift's swing at a station widens the spectrum a little.
    return std::abs(d_doppler) + d_railway.speed / d_railway.station_distance;
}

TrainPass::Place TrainPass::place(double time) const {
    const double stations = (d_start + d_railway.speed * time) / d_railway.station_spacing;
    const double passed = std::floor(stations);
    return {(0.5 - (stations - passed)) * d_railway.station_spacing,
            std::fmod(passed, 2) == 0 ? 1.0 : -1.0};
}

/// The phase is the integral of the Doppler shift, so it follows the decrease in range to the
/// station.
double TrainPass::cycles(double time) const {
    const auto [ahead, sign] = place(time);
    const double range = std::hypot(d_railway.station_distance, ahead);
    if (d_railway.speed == 0)
        return d_phase + d_doppler * sign * ahead / range * time;
    const double farthest = std::hypot(d_railway.station_distance, d_railway.station_spacing / 2);
    return d_phase + d_doppler * sign * (farthest - range) / d_railway.speed;
}

void TrainPass::sample(double start, double step, Span<std::complex<double>> out) const {
    for (size_t n = 0; n < out.size(); ++n)
        out[n] = turned_by(cycles(start + n * step));
}

void TrainPass::list(const Path& path, std::vector<Path>& terms) const {
    const auto [ahead, sign] = place(0);
    terms.push_back({path.gain * turned_by(cycles(0)), path.delay,
                     d_doppler * sign * ahead / std::hypot(d_railway.station_distance, ahead)});
}

void TrainPass::resume(const GainTrack& old, double now) {
    if (const auto* same = dynamic_cast<const TrainPass*>(&old)) {
        d_start = same->d_start + (same->d_railway.speed - d_railway.speed) * now;
        d_phase += same->cycles(now) - cycles(now);
    }
}

} // namespace gr::zakotfs
