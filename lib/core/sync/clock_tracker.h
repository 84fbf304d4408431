#pragma once

#include <gnuradio/zakotfs/core/waveform.h>

#include <array>

namespace gr::zakotfs {

/// Keeps each frame's delay profile on the burst's mean profile: a Kalman filter, in samples.
///
/// Fading moves a profile as a clock does, but also changes its shape and height. So the steadier
/// those are, the more each reading counts.
class ClockTracker {
public:
    explicit ClockTracker(const FrameLayout& layout);

    void begin(double noise);
    /// Returns the correction to the frame just read.
    double update(const PilotReading& reading);
    /// Extra samples that each frame takes.
    double drift() const { return d_drift; }

private:
    /// The third is how far the mean profile would lie off even with perfect timing.
    enum Unknown { timing, rate, anchor, unknowns };

    void predict();
    double best_shift(const std::vector<float>& profile) const;
    double reading_variance(const std::vector<float>& profile, double shift);
    double correct(double error, double variance);

    double d_step;
    double d_bin;
    double d_delay_spread;
    double d_pilot_energy;
    double d_weight;
    double d_noise = 0;
    std::vector<float> d_mean;
    std::vector<float> d_template;
    size_t d_frames = 0;
    double d_misfit = 0;   ///< of a profile against the mean, in relative energy
    double d_variance = 0; ///< of a reading, outside fades
    double d_drift = 0;
    double d_anchor = 0; ///< where the mean profile is believed to lie
    std::array<std::array<double, unknowns>, unknowns> d_covariance{};
};

} // namespace gr::zakotfs
