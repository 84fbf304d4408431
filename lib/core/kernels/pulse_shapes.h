#pragma once

#include <gnuradio/zakotfs/core/types.h>

#include <cmath>

namespace gr::zakotfs {

inline double sinc(double x) { return std::abs(x) < 1e-12 ? 1 : std::sin(pi * x) / (pi * x); }

/// Of unit energy, at `x` symbols from its centre. The flat part of the spectrum and its two cosine
/// flanks are transformed one by one, so this form has no singular points.
inline double root_raised_cosine(double x, double roll_off) {
    return (1 - roll_off) * sinc((1 - roll_off) * x) +
           roll_off * (std::cos(pi * (x + 0.25)) * sinc(roll_off * x + 0.25) +
                       std::cos(pi * (x - 0.25)) * sinc(roll_off * x - 0.25));
}

} // namespace gr::zakotfs
