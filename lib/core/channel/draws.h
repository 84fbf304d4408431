#pragma once

#include "core/channel/gain_track.h"

namespace gr::zakotfs {

/// Output `index` of the SplitMix64 generator started at `state`.
constexpr uint64_t split_mix(uint64_t state, uint64_t index) {
    uint64_t bits = state + (index + 1) * 0x9e3779b97f4a7c15;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
    return bits ^ (bits >> 31);
}

/// Uniform on (0, 1].
constexpr double unit_uniform(uint64_t key, uint64_t index) {
    return static_cast<double>((split_mix(key, index) >> 11) + 1) * 0x1p-53;
}

/// One antenna of an array.
struct ArrayElement {
    /// The first antenna, or the only one.
    ArrayElement() = default;
    /// Throws for an invalid array, or an index outside it.
    ArrayElement(const AntennaArray& array, size_t index);

    size_t index = 0;
    double amplitude = 1;
    /// Its row of the correlation matrix's Cholesky factor, which mixes independent fading
    /// processes.
    std::array<double, most_antennas> weights{1};
};

/// Replaces `drawn` by one draw (channel realization) of `model`. It depends only on the arguments,
/// so every waveform, process and thread sees the same draw n. Scaling the model's delays or
/// Dopplers gives the same draw, scaled.
///
/// A train or a recorded response is at its start in draw 0, and at a random point in the others.
/// If `stream_time`, a burst's start in seconds, is given, it follows the stream's time instead.
void draw_paths(Span<const PathModel> model, DrawChoice draw, DrawnPaths& drawn,
                std::optional<double> stream_time = {}, const ArrayElement& antenna = {});

/// Seeded white circular Gaussian noise, whose tails are accurate to 7.5 standard deviations.
/// Sample n depends only on (seed, stream, n), and streams are independent.
class GaussianSource {
public:
    explicit GaussianSource(uint64_t seed, uint64_t stream = 0);

    /// Adds the next noise samples. `variance` is that of I and Q together.
    void add(Span<Sample> samples, double variance);
    void seek(uint64_t index) { d_index = index; }

private:
    uint64_t d_key;
    uint64_t d_index = 0;
};

} // namespace gr::zakotfs
