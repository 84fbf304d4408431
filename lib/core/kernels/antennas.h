#pragma once

#include <gnuradio/zakotfs/core/waveform.h>

#include <algorithm>
#include <array>
#include <bitset>

namespace gr::zakotfs {

template <class T>
using PerAntenna = std::array<T, most_antennas>;

/// The antennas whose channel is worth estimating. An estimate from noise alone only adds noise, so
/// one is left out if its power is within three standard deviations of the thermal `noise`, and its
/// signal is 10 dB below the best antenna's.
std::bitset<most_antennas> heard_antennas(const Observation& frame, float noise);

/// The antennas that an equalizer combines: those with a channel, or else the first.
class LiveAntennas {
public:
    LiveAntennas(const Observation& frame, Span<const Sample> taps);

    size_t size() const { return d_size; }
    size_t operator[](size_t index) const { return d_antennas[index]; }

private:
    PerAntenna<size_t> d_antennas{};
    size_t d_size = 0;
};

/// Calls `estimate(antenna, its taps)`, which returns the effective noise variance, for each
/// antenna that is heard, and zeroes the taps of the others. Returns the mean of the results.
template <class Estimate>
float estimate_each(const Observation& frame, float noise, Span<Sample> taps, Span<float> noises,
                    const Estimate& estimate) {
    const auto heard = heard_antennas(frame, noise);
    float sum = 0;
    for (size_t antenna = 0; antenna < frame.antennas; ++antenna) {
        const Span<Sample> own = frame.part(taps, antenna);
        if (heard[antenna]) {
            sum += noises[antenna] = estimate(antenna, own);
        } else {
            std::fill(own.begin(), own.end(), Sample());
            noises[antenna] = noise;
        }
    }
    return sum / static_cast<float>(heard.count());
}

inline Observation with_noises(Observation frame, Span<const float> noises) {
    frame.noises = noises.first(frame.antennas);
    return frame;
}

} // namespace gr::zakotfs
