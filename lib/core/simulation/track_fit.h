#pragma once

#include "core/channel/gain_track.h"

namespace gr::zakotfs {

/// Approximates a time-varying gain, over one window, by a few paths with one Doppler shift each (a
/// basis expansion). Code that takes a list of paths then also serves a channel with Doppler
/// spectra.
class TrackFit {
public:
    /// The most Doppler cycles that a track may have within the window.
    static constexpr double most_cycles = 128;

    /// In seconds.
    TrackFit(double start, double duration) : d_start(start), d_duration(duration) {}

    /// Replaces `paths`. Those without a track stay as they are.
    void fit(const DrawnPaths& drawn, std::vector<Path>& paths);

private:
    /// The least-squares fit for tracks of one bandwidth.
    struct Basis {
        double fastest;
        std::vector<double> shifts;                ///< Hz
        std::vector<std::complex<double>> weights; ///< shifts x points
    };
    const Basis& basis(double fastest);

    double d_start, d_duration;
    std::vector<Basis> d_bases;
    std::vector<std::complex<double>> d_points;
};

} // namespace gr::zakotfs
