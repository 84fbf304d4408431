#pragma once

#include "core/sync/acquisition.h"

namespace gr::zakotfs {

/// Scales a burst's antennas, whatever their gains, to the same noise variance, which is what
/// maximum-ratio combining needs. The antenna with the highest SNR then has a signal power of 1.
class AntennaBalance {
public:
    AntennaBalance() = default;
    AntennaBalance(const PerAntenna<Levels>& levels, size_t antennas);

    size_t best() const { return d_best; }
    /// The variance on every antenna, once scaled.
    float noise() const { return d_noise; }
    /// The power that is scaled to 1.
    float unit_power(size_t antenna) const { return d_unit_powers[antenna]; }
    /// Whether the header was barely detectable on it, so that it would add little but noise.
    bool is_faint(size_t antenna) const { return d_wakes_above[antenna] >= 0; }
    /// Whether a faint antenna has come out of a fade, by a frame's power before any scaling.
    bool has_woken(size_t antenna, float power) const { return power > d_wakes_above[antenna]; }

private:
    size_t d_best = 0;
    float d_noise = 1;
    PerAntenna<float> d_unit_powers{};
    PerAntenna<float> d_wakes_above{};
};

} // namespace gr::zakotfs
