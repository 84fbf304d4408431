#include "core/waveforms/zak/pilot_region.h"

#include "core/require.h"

#include <algorithm>
#include <cmath>

namespace gr::zakotfs {
namespace {

int whole_bins(double bins) { return static_cast<int>(std::ceil(std::min(bins, 1e8))); }

} // namespace

PilotRegion::PilotRegion(double bandwidth, double cells, double delay_spread, double max_doppler,
                         int allocation)
    : doppler_spread(max_doppler * cells / bandwidth) {
    require(bandwidth > 0, "the bandwidth must be positive");
    require(bandwidth * delay_spread >= 0, "the delay spread must not be negative");
    require(doppler_spread >= 0, "the largest Doppler shift must not be negative");
    require(allocation >= 1 && allocation <= 5, "the allocation must lie between 1 and 5");
    spread_bins = whole_bins(bandwidth * delay_spread - 1e-9);
    guard_bins = 5 - allocation;
}

int PilotRegion::spread_doppler_reach() const { return whole_bins(1.5 * doppler_spread + 1); }

} // namespace gr::zakotfs
