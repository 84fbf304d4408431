#include "core/kernels/antennas.h"

#include "core/kernels/vector_kernels.h"

#include <cmath>

namespace gr::zakotfs {

std::bitset<most_antennas> heard_antennas(const Observation& frame, float noise) {
    if (frame.antennas == 1)
        return 1;
    const size_t cells = frame.grid.size() / frame.antennas;
    PerAntenna<float> signals{};
    size_t best = 0;
    for (size_t antenna = 0; antenna < frame.antennas; ++antenna) {
        const float power = moments(frame.antenna(antenna).grid.data(), cells).energy / cells;
        signals[antenna] = std::isfinite(power) ? power - noise : -noise;
        best = signals[antenna] > signals[best] ? antenna : best;
    }
    const float chance = 3 * noise / std::sqrt(static_cast<float>(cells));
    const float least = std::clamp(0.1F * signals[best], 0.0F, chance);
    std::bitset<most_antennas> heard;
    for (size_t antenna = 0; antenna < frame.antennas; ++antenna)
        heard[antenna] = antenna == best || signals[antenna] > least;
    return heard;
}

LiveAntennas::LiveAntennas(const Observation& frame, Span<const Sample> taps) {
    for (size_t antenna = 0; frame.antennas > 1 && antenna < frame.antennas; ++antenna) {
        const Span<const Sample> own = frame.part(taps, antenna);
        const float energy = moments(own.data(), own.size()).energy;
        if (energy > 0 && std::isfinite(energy))
            d_antennas[d_size++] = antenna;
    }
    d_size = std::max<size_t>(d_size, 1);
}

} // namespace gr::zakotfs
