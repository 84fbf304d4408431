#include "core/sync/trackers.h"

#include "core/kernels/vector_kernels.h"

#include <array>
#include <cmath>
#include <numeric>

namespace gr::zakotfs {
namespace {

constexpr double usual_clock_error = 40e-6, largest_clock_error = 120e-6;

double squared(double value) { return value * value; }

double pilot_energy(const FrameLayout& layout) { return 2 * std::sqrt(layout.data_symbols); }

} // namespace

void DcTracker::update(Span<const Sample> block) {
    const Moments sums = moments(block.data(), block.size());
    const auto count = static_cast<double>(block.size());
    const std::complex<double> mean = std::complex<double>(sums.sum) / count;
    const double power = sums.energy / count;
    const double spread = std::max(power - std::norm(mean), 1e-6 * power);
    const double variance = spread * d_oversampling / count + 1e-40;
    d_variance += variance / 8192;
    const bool stepped = std::norm(mean - d_offset) > 25 * (variance + d_variance);
    const double gain = stepped ? 1 : d_variance / (d_variance + variance);
    d_offset += gain * (mean - d_offset);
    d_variance = gain * variance;
}

CarrierTracker::CarrierTracker(const LinkConfig& link, const FrameLayout& layout)
    : d_max_doppler(link.max_doppler), d_pilot_energy(pilot_energy(layout)) {
    const double seconds = layout.step / layout.sample_rate;
    // Ten times the drift of one frame keeps the lag behind a ramp to a small part of a bin.
    d_wander = squared(10 * link.max_cfo_rate * seconds) + squared(0.005 * d_max_doppler) +
               squared(0.003 / seconds);
}

void CarrierTracker::begin(double frequency, double seconds, double noise) {
    d_frequency = frequency;
    d_noise = noise;
    // A short look at beating paths gives the frequency of that instant, not their mean.
    const double instant = d_max_doppler * std::min(0.5, 0.2 / (d_max_doppler * seconds + 1e-9));
    d_variance = squared(instant) + squared(0.03 / seconds) * (1 + noise);
}

void CarrierTracker::update(const PilotReading& reading) {
    d_variance += d_wander;
    const double strength = std::abs(reading.rotation);
    if (!(strength > 1e-9 && strength < 1e9))
        return;
    const double hertz_per_radian = 1 / (two_pi * reading.rotation_lag);
    const double noise = (d_noise + 0.02) / strength;
    const double variance = noise * (1 + noise) / d_pilot_energy * squared(hertz_per_radian) +
                            squared(0.25 * d_max_doppler) / std::min(strength, 1.0);
    const double gain = d_variance / (d_variance + variance);
    d_frequency += gain * std::arg(reading.rotation) * hertz_per_radian;
    d_variance *= 1 - gain;
}

ClockTracker::ClockTracker(const FrameLayout& layout)
    : d_step(static_cast<double>(layout.step)), d_bin(layout.sample_rate / layout.bandwidth),
      d_delay_spread(static_cast<double>(layout.max_delay)), d_pilot_energy(pilot_energy(layout)) {}

void ClockTracker::begin(double noise) {
    d_noise = noise;
    d_frames = 0;
    d_drift = d_timing_variance = d_covariance = 0;
    d_drift_variance = squared(usual_clock_error * d_step);
}

/// Entries by which `profile` lies later than the template.
double ClockTracker::best_shift(const std::vector<float>& profile) const {
    constexpr int widest = 16;
    const double unsure = 3 * std::sqrt(d_timing_variance) * 2 / d_bin;
    const int reach = static_cast<int>(std::min<double>(widest, 3 + unsure));
    const auto size = static_cast<int>(profile.size());
    std::array<double, 2 * widest + 1> scores{};
    for (int shift = -reach; shift <= reach; ++shift)
        for (int i = 0; i < size; ++i)
            scores[shift + reach] += d_template[i] * profile[std::clamp(i + shift, 0, size - 1)];
    const double* best = std::max_element(&scores[1], &scores[2 * reach]);
    const double bend = 2 * best[0] - best[-1] - best[1];
    const double fraction = bend > 0 ? std::clamp((best[1] - best[-1]) / (2 * bend), -1.0, 1.0) : 0;
    return static_cast<double>(best - &scores[reach]) + fraction;
}

double ClockTracker::update(const PilotReading& reading) {
    const std::vector<float>& profile = reading.profile;
    const size_t size = profile.size();
    const double strength = *std::max_element(profile.begin(), profile.end());
    if (d_frames == 0)
        d_mean.assign(size, 0);
    if (!(strength > 0 && strength < 1e30))
        return 0;

    double error = 0, correction = 0;
    if (d_frames > 0) {
        d_timing_variance += 2 * d_covariance + d_drift_variance + squared(2e-3 * d_bin);
        d_covariance += d_drift_variance;
        d_drift_variance += squared(2e-8 * d_step);
        // Only the peaks count: the floor under them is noise and data.
        const float peak = *std::max_element(d_mean.begin(), d_mean.end());
        const float floor = std::accumulate(d_mean.begin(), d_mean.end(), 0.0F) / size;
        d_template.resize(size);
        for (size_t i = 0; i < size; ++i)
            d_template[i] = std::max(d_mean[i] - floor, 0.0F);
        // The mean's shift against itself is the method's bias, which would otherwise build up.
        error = (best_shift(profile) - best_shift(d_mean)) * reading.profile_step;
        const double fade = std::clamp(peak / strength, 1.0, 100.0);
        const double variance =
            fade * (squared(d_bin) * (0.03 + 4 * d_noise * (1 + d_noise) / d_pilot_energy) +
                    squared(0.005 * d_delay_spread));
        // An error far beyond the expected is a fade, not the clock.
        const double expected = d_timing_variance + variance;
        const double weight = 1 / std::max(expected, squared(error) / 6);
        correction = d_timing_variance * weight * error;
        d_drift = std::clamp(d_drift + d_covariance * weight * error, -largest_clock_error * d_step,
                             largest_clock_error * d_step);
        d_drift_variance -= squared(d_covariance) * weight;
        d_covariance *= 1 - d_timing_variance * weight;
        d_timing_variance *= 1 - d_timing_variance * weight;
    }

    ++d_frames;
    const double last = static_cast<double>(size) - 1;
    for (size_t i = 0; i < size; ++i) {
        const double place = std::clamp(i + correction / reading.profile_step, 0.0, last - 1e-6);
        const auto below = static_cast<size_t>(place);
        const double value =
            profile[below] + (place - below) * (profile[below + 1] - profile[below]);
        d_mean[i] += static_cast<float>((value - d_mean[i]) / d_frames);
    }
    return correction;
}

} // namespace gr::zakotfs
