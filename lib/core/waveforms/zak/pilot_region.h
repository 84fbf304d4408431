#pragma once

#include <cstddef>

namespace gr::zakotfs {

/// An inclusive range of delay or Doppler bins.
struct BinRange {
    int first = 0;
    int last = 0;

    size_t size() const { return static_cast<size_t>(last - first) + 1; }
    bool contains(int bin) const { return bin >= first && bin <= last; }
};

/// A link's delay and Doppler spreads in grid bins. The Python option checks use it too.
struct PilotRegion {
    PilotRegion(double bandwidth, double cells, double delay_spread, double max_doppler,
                int allocation);

    /// Delay bins that a pilot and its guards take from the data.
    int strip_bins() const { return 2 * (spread_bins + guard_bins) + 1; }
    /// The delays that the `paper` receiver reads.
    BinRange read_delays() const { return {-(guard_bins + 1) / 2, spread_bins + guard_bins / 2}; }
    /// The Doppler bins on each side of zero that are read of a pilot with no period of its own.
    int spread_doppler_reach() const;

    int spread_bins;       ///< k_max
    int guard_bins;        ///< g, on each side of a strip
    double doppler_spread; ///< the largest shift, in Doppler bins
};

} // namespace gr::zakotfs
