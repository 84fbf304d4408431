#pragma once

#include <gnuradio/gr_complex.h>

#include <cstddef>

namespace gr::zakotfs {

/// The levels of a run of samples. A converter clips I and Q separately.
struct RadioLevels {
    float peak = 0;     ///< the largest magnitude
    size_t clipped = 0; ///< samples with I or Q beyond the limit
};

RadioLevels measure_radio_levels(const gr_complex* samples, size_t count, float limit);

/// The size in samples of an output buffer for `seconds`, clamped to what a host can allocate.
long radio_buffer_samples(double seconds, double sample_rate);

} // namespace gr::zakotfs
