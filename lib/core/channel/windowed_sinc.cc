#include "core/channel/windowed_sinc.h"

#include <gnuradio/zakotfs/core/types.h>

#include <algorithm>
#include <cmath>

namespace gr::zakotfs {
namespace {

// Kaiser's formula: attenuation = offset + slope x length x transition width over the sample rate.
constexpr double kaiser_offset_db = 7.95;
constexpr double kaiser_slope_db = 14.36;
// Past this, spare length is better spent on a flatter response beyond the signal's nominal edge.
constexpr double most_useful_attenuation_db = 80;

double modified_bessel_0(double x) {
    double sum = 1, term = 1;
    for (int k = 1; term > 1e-12 * sum; ++k) {
        term *= x * x / (4.0 * k * k);
        sum += term;
    }
    return sum;
}

double kaiser_beta(double length, double occupancy) {
    const double attenuation = kaiser_offset_db + kaiser_slope_db * length * (1 - occupancy);
    return 0.1102 * (std::min(attenuation, most_useful_attenuation_db) - 8.7);
}

} // namespace

double WindowedSinc::length_for(double occupancy, double attenuation_db) {
    return (attenuation_db - kaiser_offset_db) / (kaiser_slope_db * (1 - occupancy));
}

WindowedSinc::WindowedSinc(double length, double occupancy)
    : d_half_length(length / 2), d_beta(kaiser_beta(length, occupancy)),
      d_scale(1 / modified_bessel_0(d_beta)) {}

double WindowedSinc::operator()(double time) const {
    const double place = time / d_half_length;
    if (time == 0)
        return 1;
    if (std::abs(place) >= 1 || time == std::floor(time))
        return 0;
    const double window = d_scale * modified_bessel_0(d_beta * std::sqrt(1 - place * place));
    return window * std::sin(pi * time) / (pi * time);
}

} // namespace gr::zakotfs
