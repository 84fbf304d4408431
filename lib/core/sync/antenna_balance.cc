#include "core/sync/antenna_balance.h"

#include <limits>

namespace gr::zakotfs {
namespace {

/// A header with this share of the power has an SNR of -12 dB, and its frames one of -19 dB.
constexpr float faint_share = 0.06F;
constexpr float least_relative_noise = 1e-6F;

float relative_noise(const Levels& levels) {
    return std::max(levels.noise / levels.signal, least_relative_noise);
}

} // namespace

AntennaBalance::AntennaBalance(const PerAntenna<Levels>& levels, size_t antennas) {
    float clearest = 0;
    for (size_t antenna = 0; antenna < antennas; ++antenna)
        clearest = std::max(clearest, levels[antenna].header_share);
    for (size_t antenna = 0; antenna < antennas; ++antenna) {
        const Levels& own = levels[antenna];
        const bool faint = own.header_share < std::min(faint_share, clearest / 4) ||
                           (antennas > 1 && !(own.signal > 0));
        // An antenna that was faint because of interference, and not a fade, is never taken back.
        const bool quiet = own.raw_noise > 0 && own.raw_header < 2 * own.raw_noise;
        d_wakes_above[antenna] = !faint  ? -1
                                 : quiet ? 1.3F * own.raw_header
                                         : std::numeric_limits<float>::infinity();
    }
    for (size_t antenna = 1; antenna < antennas; ++antenna)
        if (!is_faint(antenna) &&
            (is_faint(d_best) || relative_noise(levels[antenna]) < relative_noise(levels[d_best])))
            d_best = antenna;
    d_noise = relative_noise(levels[d_best]);
    for (size_t antenna = 0; antenna < antennas; ++antenna)
        d_unit_powers[antenna] =
            levels[antenna].signal * (relative_noise(levels[antenna]) / d_noise);
}

} // namespace gr::zakotfs
