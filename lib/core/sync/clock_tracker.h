#pragma once

#include <gnuradio/zakotfs/core/waveform.h>

#include <array>

namespace gr::zakotfs {

/// Tracks the sample clock offset with a Kalman filter, in samples. Its measurement is the shift of
/// each frame's power delay profile against the burst's mean profile.
///
/// Fading shifts a profile as a clock offset does, but also changes its shape and height. So the
/// steadier those are, the smaller the variance that a measurement is given.
class ClockTracker {
public:
    explicit ClockTracker(const FrameLayout& layout);

    void begin(double noise);
    /// Returns the timing correction for the frame just read, in samples.
    double update(const PilotReading& reading);
    /// Extra samples that each frame takes.
    double drift() const { return d_drift; }

private:
    /// The state: the timing error, its change in each frame, and the mean profile's own offset.
    enum Unknown { timing, rate, anchor, unknowns };

    void predict();
    double best_shift(const std::vector<float>& padded) const;
    double reading_variance(double shift);
    double correct(double error, double variance);

    double d_step;
    double d_bin;
    double d_delay_spread;
    double d_pilot_energy;
    double d_weight;
    double d_noise = 0;
    std::vector<float> d_mean;
    std::vector<float> d_template; ///< the mean's peaks, above its floor
    std::vector<float> d_padded, d_padded_mean, d_shifted;
    size_t d_frames = 0;
    double d_misfit = 0;   ///< of a profile against the mean, in relative energy
    double d_variance = 0; ///< of a reading, outside fades
    double d_drift = 0;
    double d_anchor = 0; ///< where the mean profile is believed to lie
    std::array<std::array<double, unknowns>, unknowns> d_covariance{};
};

} // namespace gr::zakotfs
