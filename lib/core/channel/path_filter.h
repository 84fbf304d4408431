#pragma once

#include "core/channel/emulator_kernels.h"
#include "core/channel/gain_track.h"
#include "core/channel/windowed_sinc.h"
#include "core/kernels/aligned.h"

namespace gr::zakotfs {

/// A doubly-spread channel without noise (arXiv 2601.15602, equation 3), with fractional delays.
/// The error is below -50 dB for a signal that fills the fraction `occupancy` of the sample rate.
/// It adds no delay of its own, and allocates only to grow.
class PathFilter {
public:
    static constexpr size_t most_paths = 1024;
    static constexpr size_t longest_delay = 1 << 20; ///< samples

    explicit PathFilter(double sample_rate, double occupancy = 0.65);

    /// Throws for paths that `set_paths` would refuse.
    void check(const Path& path) const;
    void check(const PathModel& path) const;
    /// Cheapest when the delays are those of the last call.
    void set_paths(Span<const Path> paths);
    /// The same with gain tracks, whose time 0 lies `origin` seconds after the filter's.
    void set_paths(const DrawnPaths& drawn, double origin = 0);

    /// Filters one window, with time counted from its first sample and zeros all around it.
    /// `out` may have any length, and may be `in`.
    void apply(Span<const Sample> in, Span<Sample> out);

    /// Computes a stream's outputs from number `first` on, where real[0] and imag[0] are input
    /// number `first`. It reads, and ignores, up to `path_tile` values beyond the needed ones on
    /// either side.
    void render(const float* real, const float* imag, uint64_t first, Span<Sample> out);

    /// An output depends on this many later inputs,
    size_t look_ahead() const { return d_length / 2; }
    /// and on this many earlier ones.
    size_t look_back() const { return d_look_back; }
    /// The longest delay, in samples, rounded up.
    size_t echo() const { return d_echo; }

private:
    struct Branch {
        double delay = -1; ///< samples
        size_t tap_count = 0;
        size_t reach = 0;
        std::complex<double> gain; ///< with the Doppler phase at time 0
        double frequency = 0;      ///< cycles a sample
        std::complex<double> step;
        std::shared_ptr<const GainTrack> track;
        double track_lag = 0; ///< s, of the track's time behind the filter's
    };
    void set_delay(size_t index, double delay);
    void set_doppler(size_t index, double frequency);
    void sample_tracks(uint64_t anchor);

    double d_sample_rate;
    size_t d_length;
    WindowedSinc d_sinc;
    size_t d_look_back = 0, d_echo = 0;
    std::vector<Branch> d_branches;
    std::vector<PathTerm> d_terms;
    AlignedVector<float> d_taps, d_ramps, d_real, d_imag;
    AlignedVector<Sample> d_span;
    std::vector<std::complex<double>> d_knots;
    AlignedVector<float> d_track_ramps;     ///< for each path, those of a whole span
    std::optional<uint64_t> d_tracked_span; ///< its first sample
};

} // namespace gr::zakotfs
