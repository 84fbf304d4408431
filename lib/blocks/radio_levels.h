#pragma once

#include <gnuradio/gr_complex.h>

#include <cstddef>

namespace gr::zakotfs {

/// How near a run of samples comes to a converter's full scale, which bounds I and Q apart.
struct RadioLevels {
    float peak = 0;     ///< the largest magnitude
    size_t clipped = 0; ///< samples with I or Q beyond the limit
};

RadioLevels measure_radio_levels(const gr_complex* samples, size_t count, float limit);

/// The output buffer, in samples, that holds `seconds`, within what a host can be asked for.
long radio_buffer_samples(double seconds, double sample_rate);

} // namespace gr::zakotfs
