#pragma once

#include <gnuradio/zakotfs/core/types.h>

namespace gr::zakotfs {

/// A time in samples. Sums of these are exact, so they do not depend on how a stream is cut.
struct FixedTime {
    uint64_t whole = 0;
    uint64_t fraction = 0; ///< in units of 2^-64

    double value() const {
        return static_cast<double>(whole) + static_cast<double>(fraction) * 0x1p-64;
    }
    void operator+=(const FixedTime& other) {
        fraction += other.fraction;
        whole += other.whole + (fraction < other.fraction ? 1 : 0);
    }
    bool operator<(const FixedTime& other) const {
        return whole < other.whole || (whole == other.whole && fraction < other.fraction);
    }
};

/// 2^phase_bits filters. Each is `taps` values, then `taps` differences to the next filter.
struct PolyphaseBank {
    const float* table;
    size_t taps; ///< a multiple of `lanes`
    unsigned phase_bits;
};

/// Writes one output for each of next, next + step, ... before `limit`, as far as `out` holds
/// them, and returns their number.
size_t interpolate_stream(const PolyphaseBank& bank, const float* real, const float* imag,
                          FixedTime step, FixedTime limit, FixedTime& next, Span<Sample> out);

} // namespace gr::zakotfs
