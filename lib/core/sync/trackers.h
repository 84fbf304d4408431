#pragma once

#include "core/sync/acquisition.h"

namespace gr::zakotfs {

inline double squared(double value) { return value * value; }
/// A rough figure for the energy of one frame's pilots on any waveform, in data symbols.
inline double pilot_energy(const FrameLayout& layout) { return 2 * std::sqrt(layout.data_symbols); }
/// Scales the trackers' gains down for frames of under 600 symbols, which have little pilot energy,
/// and during which little changes.
inline double frame_weight(const FrameLayout& layout) {
    return std::min(1.0, layout.duration * layout.bandwidth / layout.sample_rate / 600);
}

/// Tracks a receiver's DC offset with a scalar Kalman filter on each block's mean, so quiet blocks
/// count most. It restarts when the offset steps.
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

/// Tracks the mean frequency of a burst's frames with a Kalman filter on their pilots' phase
/// rotation. It tunes to that mean, or as near as leaves every path within the link's Doppler
/// limit.
class CarrierTracker {
public:
    CarrierTracker(const LinkConfig& link, const FrameLayout& layout);

    /// `paths` were measured over `seconds`. `noise` is relative to the signal.
    void begin(const Frequencies& paths, double seconds, double noise);
    void update(const PilotReading& reading);
    double frequency() const { return d_mean + d_detuning; }

private:
    void detune();

    double d_max_doppler;
    double d_weight;
    double d_wander; ///< the process noise, in Hz^2 for each frame
    double d_pilot_energy;
    double d_noise = 0;
    Frequencies d_paths;
    size_t d_frames_to_settle = 0;
    double d_mean = 0;
    double d_detuning = 0;
    double d_variance = 0;
};

} // namespace gr::zakotfs
