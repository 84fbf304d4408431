#include "core/sync/trackers.h"

#include "core/kernels/vector_kernels.h"

#include <cmath>

namespace gr::zakotfs {
namespace {

/// After this many frames a change of the mean is the carrier's drift, which moves every path.
constexpr size_t settling_frames = 12;

} // namespace

void DcTracker::update(Span<const Sample> block) {
    const Moments sums = moments(block.data(), block.size());
    const auto count = static_cast<double>(block.size());
    const std::complex<double> mean = std::complex<double>(sums.sum) / count;
    const double power = sums.energy / count;
    const double spread = std::max(power - std::norm(mean), 1e-6 * power);
    const double variance = spread * d_oversampling / count + 1e-40;
    // This process noise gives a memory of sqrt(32768) = 181 blocks. A step is 5 standard
    // deviations.
    d_variance += variance / 32768;
    const bool stepped = std::norm(mean - d_offset) > 25 * (variance + d_variance);
    const double gain = stepped ? 1 : d_variance / (d_variance + variance);
    d_offset += gain * (mean - d_offset);
    d_variance = gain * variance;
}

CarrierTracker::CarrierTracker(const LinkConfig& link, const FrameLayout& layout)
    : d_max_doppler(link.max_doppler), d_weight(frame_weight(layout)),
      d_pilot_energy(pilot_energy(layout)) {
    const double seconds = layout.step / layout.sample_rate;
    // Taking ten times a frame's largest drift keeps the lag behind a frequency ramp well under a
    // Doppler bin. The other terms, for fading and phase noise, are empirical.
    d_wander = squared(10 * link.max_cfo_rate * seconds) +
               d_weight * (squared(0.005 * d_max_doppler) + squared(0.003 * d_weight / seconds));
}

void CarrierTracker::begin(const Frequencies& paths, double seconds, double noise) {
    d_paths = paths;
    d_mean = paths.mean;
    d_detuning = 0;
    // The header resolves the paths in frequency only if it lasts 0.7 of a Doppler period.
    d_frames_to_settle = d_max_doppler * seconds > 0.7 ? settling_frames : 0;
    detune();
    d_noise = noise;
    // A short header gives the instantaneous frequency of the paths' sum, which strays from their
    // mean.
    const double instant = d_max_doppler * std::min(0.5, 0.2 / (d_max_doppler * seconds + 1e-9));
    d_variance = squared(instant) + squared(0.03 / seconds) * (1 + noise);
}

void CarrierTracker::detune() {
    if (d_frames_to_settle == 0)
        return;
    --d_frames_to_settle;
    const double middle = (d_paths.lowest + d_paths.highest) / 2;
    const double freedom = std::max(d_max_doppler - (d_paths.highest - middle), 0.0);
    d_detuning = std::clamp(d_mean, middle - freedom, middle + freedom) - d_mean;
}

void CarrierTracker::update(const PilotReading& reading) {
    d_variance += d_wander;
    const double strength = std::abs(reading.rotation);
    if (!(strength > 1e-9 && strength < 1e9))
        return;
    const double hertz_per_radian = 1 / (two_pi * reading.rotation_lag);
    // The measurement's variance: a differential phase estimator's, with the data's interference at
    // -17 dB added to the noise, plus the Doppler spread's, which grows in a fade.
    const double noise = (d_noise + 0.02) / strength;
    const double variance = noise * (1 + noise) / d_pilot_energy * squared(hertz_per_radian) +
                            squared(0.25 * d_max_doppler) / std::min(strength, 1.0);
    const double gain = d_variance / (d_variance + variance / d_weight);
    const double error =
        std::arg(reading.rotation * std::polar(1.0, d_detuning / hertz_per_radian));
    d_mean += gain * error * hertz_per_radian;
    d_variance *= 1 - gain;
    detune();
}

} // namespace gr::zakotfs
