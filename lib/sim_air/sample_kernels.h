#pragma once

#include "air.h"

namespace gr::zakotfs::sim {

/// Rounds to 16 bits, and clips beyond full scale. A NaN becomes the lowest value.
void quantize(const Sample* samples, size_t count, Word* words);

/// The inverse of `quantize`: full scale becomes 1.
void dequantize(const Word* words, size_t count, Sample* samples);

/// out[n] += in[n] mixer exp(j 2 pi turns n)
void add_mixed(const Sample* in, size_t count, std::complex<double> mixer, double turns,
               Sample* out);

} // namespace gr::zakotfs::sim
