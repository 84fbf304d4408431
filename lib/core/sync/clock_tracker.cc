#include "core/sync/clock_tracker.h"

#include "core/sync/trackers.h"

#include <cmath>
#include <numeric>

namespace gr::zakotfs {
namespace {

/// The prior's standard deviation for the clock offset, and the most that the filter may estimate.
constexpr double usual_clock_error = 40e-6, largest_clock_error = 120e-6;

/// A cubic through the four entries around `place`.
double interpolated(const std::vector<float>& profile, double place) {
    const auto last = static_cast<ptrdiff_t>(profile.size()) - 1;
    const auto below = static_cast<ptrdiff_t>(place + 64) - 64;
    const auto at = [&](ptrdiff_t i) { return profile[std::clamp<ptrdiff_t>(below + i, 0, last)]; };
    const double x = place - below, a = at(-1), b = at(0), c = at(1), d = at(2);
    return b + x * (c - a + x * (2 * a - 5 * b + 4 * c - d + x * (3 * (b - c) + d - a))) / 2;
}

} // namespace

ClockTracker::ClockTracker(const FrameLayout& layout)
    : d_step(static_cast<double>(layout.step)), d_bin(layout.sample_rate / layout.bandwidth),
      d_delay_spread(static_cast<double>(layout.max_delay)), d_pilot_energy(pilot_energy(layout)),
      d_weight(frame_weight(layout)) {}

void ClockTracker::begin(double noise) {
    d_noise = noise;
    d_frames = 0;
    d_drift = d_anchor = d_misfit = 0;
    d_covariance = {};
    d_covariance[rate][rate] = squared(usual_clock_error * d_step);
}

void ClockTracker::predict() {
    for (size_t i = 0; i < unknowns; ++i)
        d_covariance[timing][i] += d_covariance[rate][i];
    for (auto& row : d_covariance)
        row[timing] += row[rate];
    d_covariance[timing][timing] += d_weight * squared(2e-3 * d_bin);
    d_covariance[rate][rate] += squared(2e-8 * d_step);
}

/// Entries by which `profile` lies later than the template.
double ClockTracker::best_shift(const std::vector<float>& profile) const {
    constexpr int widest = 16;
    const double unsure = 3 * std::sqrt(d_covariance[timing][timing]) * 2 / d_bin;
    const int reach = static_cast<int>(std::min<double>(widest, 3 + unsure));
    const auto size = static_cast<int>(profile.size());
    std::array<double, 2 * widest + 1> scores{};
    for (int i = 0; i < size; ++i)
        for (int shift = -reach; d_template[i] > 0 && shift <= reach; ++shift)
            scores[shift + reach] += d_template[i] * profile[std::clamp(i + shift, 0, size - 1)];
    const double* best = std::max_element(&scores[1], &scores[2 * reach]);
    // The peak is nearer to a Gaussian than to a parabola.
    const auto fall = [&](int side) {
        return std::log((best[0] + 1e-30) / (std::max(best[side], 0.01 * best[0]) + 1e-30));
    };
    const double before = fall(-1), after = fall(1), bend = before + after;
    const double fraction = bend > 0 ? std::clamp((before - after) / (2 * bend), -1.0, 1.0) : 0;
    return static_cast<double>(best - &scores[reach]) + fraction;
}

double ClockTracker::reading_variance(const std::vector<float>& profile, double shift) {
    double apart = 0, energy = 1e-30;
    for (size_t i = 0; i < profile.size(); ++i)
        if (d_template[i] > 0) {
            apart += squared(interpolated(profile, i + shift) - d_mean[i]);
            energy += squared(d_mean[i]);
        }
    d_misfit += (std::min(apart / energy, 1.0) - d_misfit) / std::min<size_t>(d_frames, 16);
    const double fading = std::min(5 * d_misfit + 0.002, 1.0) / d_weight;
    const double variance = fading * (0.03 * squared(d_bin) + squared(0.005 * d_delay_spread)) +
                            squared(d_bin) * 2 * d_noise * (1 + d_noise) / d_pilot_energy;
    if (d_frames == 1) {
        d_covariance[anchor][anchor] = d_variance = variance;
    } else if (variance > d_variance) {
        // Slow fading looks steady at first, so the earlier measurements were trusted too much.
        const double doubt = std::min(variance / d_variance, squared(usual_clock_error * d_step) /
                                                                 d_covariance[rate][rate]);
        for (auto& row : d_covariance)
            for (double& entry : row)
                entry *= std::max(doubt, 1.0);
        d_variance = variance;
    }
    d_covariance[anchor][anchor] += variance / squared(2.0 * d_frames);
    return variance;
}

/// `error` measures the timing less the anchor. Returns the correction to the timing.
double ClockTracker::correct(double error, double variance) {
    std::array<double, unknowns> seen{};
    for (size_t i = 0; i < unknowns; ++i)
        seen[i] = d_covariance[i][timing] - d_covariance[i][anchor];
    // An error far beyond the expected is a fade, not the clock.
    const double weight = 1 / std::max(seen[timing] - seen[anchor] + variance, squared(error) / 6);
    for (size_t i = 0; i < unknowns; ++i)
        for (size_t j = 0; j < unknowns; ++j)
            d_covariance[i][j] -= seen[i] * seen[j] * weight;
    d_anchor += seen[anchor] * weight * error;
    d_drift = std::clamp(d_drift + seen[rate] * weight * error, -largest_clock_error * d_step,
                         largest_clock_error * d_step);
    return seen[timing] * weight * error;
}

double ClockTracker::update(const PilotReading& reading) {
    const std::vector<float>& profile = reading.profile;
    const size_t size = profile.size();
    if (d_frames == 0)
        d_mean.assign(size, 0);
    else
        predict();
    const float total = std::accumulate(profile.begin(), profile.end(), 0.0F);
    if (!(total > 1e-12F && total < 1e12F))
        return 0;

    double correction = 0;
    if (d_frames > 0) {
        // Only the peaks count: the floor under them is noise and data.
        const float floor = std::accumulate(d_mean.begin(), d_mean.end(), 0.0F) / size;
        d_template.resize(size);
        for (size_t i = 0; i < size; ++i)
            d_template[i] = std::max(d_mean[i] - floor, 0.0F);
        // The mean's shift against itself is the method's bias, which would otherwise build up.
        const double shift = best_shift(profile) - best_shift(d_mean);
        const double fade = std::clamp(*std::max_element(d_mean.begin(), d_mean.end()) /
                                           *std::max_element(profile.begin(), profile.end()),
                                       1.0F, 100.0F);
        const double late = shift * reading.profile_step;
        correction = correct(late + d_anchor, fade * reading_variance(profile, shift));
        // What is left uncorrected drags the mean along, though by no more than a peak's width.
        d_anchor += std::clamp(late - correction, -d_bin / 2, d_bin / 2) / (d_frames + 1);
    }

    ++d_frames;
    const double moved = std::clamp(correction / reading.profile_step, -32.0, 32.0);
    for (size_t i = 0; i < size; ++i)
        d_mean[i] += static_cast<float>((interpolated(profile, i + moved) - d_mean[i]) / d_frames);
    return correction;
}

} // namespace gr::zakotfs
