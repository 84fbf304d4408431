#pragma once

#include "air.h"

#include <vector>

namespace gr::zakotfs::sim {

/// A Blackman-windowed sinc, as a fractional-delay interpolator and anti-alias filter.
class LowPass {
public:
    /// It passes 1 / `narrowing` of the band.
    explicit LowPass(double narrowing);

    /// It reads up to this many samples on each side of a position.
    int64_t reach() const { return d_reach; }
    /// The signal `fraction` of a sample after `sample`, with `fraction` from 0 to 1.
    Sample at(const Sample* sample, double fraction) const;

private:
    int64_t d_reach, d_phases;
    std::vector<float> d_taps; ///< a row for each phase, with each tap twice: for I and for Q
};

} // namespace gr::zakotfs::sim
