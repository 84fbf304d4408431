#include "low_pass.h"

#include <array>
#include <cmath>

namespace gr::zakotfs::sim {
namespace {

constexpr double zero_crossings = 16; // on each side
constexpr double finest_phases = 1024;
constexpr int lanes = 16;

} // namespace

LowPass::LowPass(double narrowing)
    : d_reach(lanes / 4 * std::llround(std::ceil(zero_crossings * narrowing * 4 / lanes))),
      d_phases(std::llround(std::ceil(finest_phases / narrowing))) {
    for (int64_t phase = 0; phase <= d_phases; ++phase) {
        const double fraction = static_cast<double>(phase) / static_cast<double>(d_phases);
        for (int64_t k = 1 - d_reach; k <= d_reach; ++k) {
            const double x = M_PI * (static_cast<double>(k) - fraction) / narrowing;
            const double along = x / zero_crossings;
            const double window = std::abs(along) < M_PI
                                      ? 0.42 + 0.5 * std::cos(along) + 0.08 * std::cos(2 * along)
                                      : 0;
            const double sinc = x == 0 ? 1 : std::sin(x) / x;
            d_taps.insert(d_taps.end(), 2, static_cast<float>(window * sinc / narrowing));
        }
    }
}

Sample LowPass::at(const Sample* sample, double fraction) const {
    const int64_t length = 4 * d_reach;
    const auto half_phases = static_cast<int64_t>(2 * fraction * static_cast<double>(d_phases));
    const float* taps = &d_taps[(half_phases + 1) / 2 * length];
    const auto* values = reinterpret_cast<const float*>(sample + 1 - d_reach);
    std::array<float, lanes> sums{};
    for (int64_t k = 0; k < length; k += lanes)
#pragma GCC unroll 16
        for (int lane = 0; lane < lanes; ++lane)
            sums[lane] += values[k + lane] * taps[k + lane];
    Sample total;
#pragma GCC unroll 8
    for (int lane = 0; lane < lanes; lane += 2)
        total += Sample(sums[lane], sums[lane + 1]);
    return total;
}

} // namespace gr::zakotfs::sim
