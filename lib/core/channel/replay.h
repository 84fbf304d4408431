#pragma once

#include "core/channel/gain_track.h"

namespace gr::zakotfs {

/// Uniformly spaced snapshots of a channel's path gains, kept in a file so that they cost no
/// memory. It holds Samples in the order [antenna][path][segment][snapshot]. Any thread may read
/// them.
class Snapshots {
public:
    /// Snapshots that a segment has before its first and after its last, for the interpolator.
    static constexpr size_t margin = 16;

    struct Shape {
        uint64_t segments = 1; ///< runs that are not coherent with one another
        uint64_t length = 1;   ///< snapshots in each. With 1, there are no margins.
        double rate = 0;       ///< snapshots a second
        double fastest = 0;    ///< Hz, the gains' largest Doppler shift
        double room = 0;       ///< snapshots after a segment's first within which a draw may start
    };

    /// Keeps its own copy of the descriptor.
    Snapshots(int descriptor, const Shape& shape);
    ~Snapshots();
    Snapshots(const Snapshots&) = delete;
    Snapshots& operator=(const Snapshots&) = delete;

    const Shape& shape() const { return d_shape; }
    /// `first` counts from the start of the margin.
    void read(size_t path, uint64_t segment, uint64_t first, Span<Sample> out) const;

private:
    int d_descriptor;
    Shape d_shape;
};

/// One path's gain, interpolated between its snapshots.
class Replay : public GainTrack {
public:
    /// `start` is the position at time 0, in snapshots. Past its end, a replay that `repeats`
    /// starts again, and any other holds its last gain.
    Replay(std::shared_ptr<const Snapshots> snapshots, size_t path, uint64_t segment, double start,
           bool repeats);

    double fastest() const override { return d_snapshots->shape().fastest; }
    void sample(double start, double step, Span<std::complex<double>> out) const override;
    void list(const Path& path, std::vector<Path>& terms) const override;
    void resume(const GainTrack& old, double now) override;

private:
    std::shared_ptr<const Snapshots> d_snapshots;
    size_t d_path;
    uint64_t d_segment;
    double d_start;
    bool d_repeats;
    mutable std::vector<Sample> d_held; ///< the snapshots that were read last
    mutable uint64_t d_first_held = 0;
};

} // namespace gr::zakotfs
