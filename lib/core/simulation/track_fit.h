#pragma once

#include "core/channel/gain_track.h"

namespace gr::zakotfs {

/// Stands a few paths of one shift each in for a gain track, over one window of time, so that all
/// that takes a list of paths also serves a channel whose gains move.
class TrackFit {
public:
    /// The most cycles that a track may turn within the window.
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
