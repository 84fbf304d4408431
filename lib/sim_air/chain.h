#pragma once

#include "air.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <thread>

namespace gr::zakotfs::sim {

/// What has been set on the receive or the transmit side.
struct Chain {
    std::atomic<double> rate{1e6};
    std::atomic<bool> rate_is_set{false};
    std::atomic<double> lo{1e9};
    std::atomic<double> shift{0}; ///< the centre frequency less the LO's, made up digitally
    std::atomic<double> gain{0};  ///< dB

    double frequency() const { return lo + shift; }
};

/// Rounds to 16 bits, and clips beyond full scale.
inline void quantize(const Sample* samples, size_t count, Word* words) {
    const auto to_word = [](float value) {
        // In this order a NaN becomes a number too.
        const float clipped = std::min(full_scale, std::max(-full_scale - 1, value * full_scale));
        return static_cast<int16_t>(clipped + std::copysign(0.5f, clipped));
    };
    for (size_t n = 0; n < count; ++n)
        words[n] = {to_word(samples[n].real()), to_word(samples[n].imag())};
}

inline double amplitude_of(double decibels) { return std::pow(10.0, decibels / 20); }

inline void sleep_seconds(double seconds) {
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}

} // namespace gr::zakotfs::sim
