#pragma once

#include "sample_kernels.h"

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

inline double amplitude_of(double decibels) { return std::pow(10.0, decibels / 20); }

inline void sleep_seconds(double seconds) {
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}

} // namespace gr::zakotfs::sim
