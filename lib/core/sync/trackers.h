#pragma once

#include <gnuradio/zakotfs/core/waveform.h>

namespace gr::zakotfs {

/// Follows a receiver's DC offset: a slow mean, weighted towards quiet stretches, that starts
/// afresh when the offset steps.
class DcTracker {
public:
    /// `oversampling` is the sample rate over the signal's bandwidth.
    explicit DcTracker(double oversampling) : d_oversampling(oversampling) {}

    void update(Span<const Sample> block);
    Sample offset() const { return Sample(d_offset); }

private:
    double d_oversampling;
    std::complex<double> d_offset;
    double d_variance = 1e30;
};

/// Keeps the mean Doppler shift of a burst's frames at zero: a Kalman filter on their pilots.
class CarrierTracker {
public:
    CarrierTracker(const LinkConfig& link, const FrameLayout& layout);

    /// `frequency` was measured over `seconds`. `noise` is relative to the signal.
    void begin(double frequency, double seconds, double noise);
    void update(const PilotReading& reading);
    double frequency() const { return d_frequency; }

private:
    double d_max_doppler;
    double d_wander;       ///< Hz^2 a frame
    double d_pilot_energy; ///< in symbols, roughly
    double d_noise = 0;
    double d_frequency = 0;
    double d_variance = 0;
};

/// Keeps each frame's delay profile on the burst's mean profile: a Kalman filter on the timing
/// error and the clock's drift, in samples.
class ClockTracker {
public:
    explicit ClockTracker(const FrameLayout& layout);

    void begin(double noise);
    /// Returns the correction to the frame just read.
    double update(const PilotReading& reading);
    /// Extra samples that each frame takes.
    double drift() const { return d_drift; }

private:
    double best_shift(const std::vector<float>& profile) const;

    double d_step;
    double d_bin;
    double d_delay_spread;
    double d_pilot_energy;
    double d_noise = 0;
    std::vector<float> d_mean;
    std::vector<float> d_template;
    size_t d_frames = 0;
    double d_drift = 0;
    double d_timing_variance = 0, d_covariance = 0, d_drift_variance = 0;
};

} // namespace gr::zakotfs
