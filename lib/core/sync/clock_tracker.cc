#include "core/sync/clock_tracker.h"

#include "core/kernels/vector_kernels.h"
#include "core/sync/trackers.h"

#include <cmath>
#include <numeric>

namespace gr::zakotfs {
namespace {

/// The prior's standard deviation for the clock offset, and the most that the filter may estimate.
constexpr double usual_clock_error = 40e-6, largest_clock_error = 120e-6;

/// Shifts reach this many entries, and a cubic interpolator two more.
constexpr int farthest_shift = 32, padding = farthest_shift + 2;

/// Copies a profile, and repeats its first and last entries `padding` times.
void pad(const std::vector<float>& profile, std::vector<float>& padded) {
    padded.resize(profile.size() + 2 * padding);
    std::fill_n(padded.begin(), padding, profile.front());
    std::fill_n(std::copy(profile.begin(), profile.end(), &padded[padding]), padding,
                profile.back());
}

/// out[i] = the padded profile at i + shift, by Catmull-Rom interpolation.
void interpolate(const std::vector<float>& padded, double shift, std::vector<float>& out) {
    const double whole = std::floor(shift);
    const auto x = static_cast<float>(shift - whole);
    const float weights[] = {x * (x * (2 - x) - 1) / 2, 1 + x * x * (3 * x - 5) / 2,
                             x * (1 + x * (4 - 3 * x)) / 2, x * x * (x - 1) / 2};
    out.resize(padded.size() - 2 * padding);
    filter(&padded[padding + static_cast<int>(whole) - 1], 1, {weights, 4}, out.data(), out.size());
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
    // Process noise for each frame: paths move by 0.002 of a delay bin, and the clock by 0.02 ppm.
    d_covariance[timing][timing] += d_weight * squared(2e-3 * d_bin);
    d_covariance[rate][rate] += squared(2e-8 * d_step);
}

/// Entries by which a padded profile lies later than the template, from their cross-correlation.
double ClockTracker::best_shift(const std::vector<float>& padded) const {
    constexpr int widest = 16;
    const double unsure = 3 * std::sqrt(d_covariance[timing][timing]) * 2 / d_bin;
    const int reach = static_cast<int>(std::min<double>(widest, 3 + unsure));
    std::array<float, 2 * widest + 1 + lanes> scores;
    filter(&padded[padding - reach], 1, d_template, scores.data(), round_up(2 * reach + 1, lanes));
    const float* best = std::max_element(&scores[1], &scores[2 * reach]);
    // The peak is nearer to a Gaussian than to a parabola.
    const auto fall = [&](int side) {
        return std::log((best[0] + 1e-30) / (std::max(best[side], 0.01F * best[0]) + 1e-30));
    };
    const double before = fall(-1), after = fall(1), bend = before + after;
    const double fraction = bend > 0 ? std::clamp((before - after) / (2 * bend), -1.0, 1.0) : 0;
    return static_cast<double>(best - &scores[reach]) + fraction;
}

/// The variance of a timing measurement, in samples squared: a part for fading, which grows with
/// the misfit between this profile and the mean, and a part for noise. The factors are empirical.
double ClockTracker::reading_variance(double shift) {
    interpolate(d_padded, shift, d_shifted);
    double apart = 0, energy = 1e-30;
    for (size_t i = 0; i < d_shifted.size(); ++i)
        if (d_template[i] > 0) {
            apart += squared(d_shifted[i] - d_mean[i]);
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
    // An innovation beyond sqrt(6) standard deviations is taken for a fade, and weighted down.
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

    pad(profile, d_padded);
    double correction = 0;
    if (d_frames > 0) {
        // Only the peaks count: the floor under them is noise and data.
        const float floor = std::accumulate(d_mean.begin(), d_mean.end(), 0.0F) / size;
        d_template.resize(size);
        for (size_t i = 0; i < size; ++i)
            d_template[i] = std::max(d_mean[i] - floor, 0.0F);
        // The mean's shift against itself is the method's bias, which would otherwise build up.
        pad(d_mean, d_padded_mean);
        const double shift = std::clamp<double>(best_shift(d_padded) - best_shift(d_padded_mean),
                                                -farthest_shift, farthest_shift);
        const double fade = std::clamp(*std::max_element(d_mean.begin(), d_mean.end()) /
                                           *std::max_element(profile.begin(), profile.end()),
                                       1.0F, 100.0F);
        const double late = shift * reading.profile_step;
        correction = correct(late + d_anchor, fade * reading_variance(shift));
        // The uncorrected error shifts the mean profile too, by at most half a delay bin.
        d_anchor += std::clamp(late - correction, -d_bin / 2, d_bin / 2) / (d_frames + 1);
    }

    ++d_frames;
    const double moved = correction / reading.profile_step;
    interpolate(d_padded, std::clamp<double>(moved, -farthest_shift, farthest_shift), d_shifted);
    const float weight = 1 / static_cast<float>(d_frames);
    for (size_t i = 0; i < size; ++i)
        d_mean[i] += weight * (d_shifted[i] - d_mean[i]);
    return correction;
}

} // namespace gr::zakotfs
