#pragma once

#include <gnuradio/zakotfs/core/types.h>

namespace gr::zakotfs::nr {

/// Copies values, and negates each whose bit is 1. `out` may be the values themselves.
void flip_signs(const uint8_t* bits, Span<const float> values, float* out);

/// Rounds `scale` times each LLR to within ±limit. NaN gives 0.
void quantize(Span<const float> llr, float scale, float limit, int8_t* out);

/// Turns NaN into 0 and brings the rest within ±limit.
void make_finite(Span<float> llr, float limit);

/// The bit interleaver of TS 38.212 5.4.2.2, and its inverse. The size is a multiple of qm.
void interleave(Span<const uint8_t> in, int qm, uint8_t* out);
void interleave(Span<const float> in, int qm, float* out);
void deinterleave(Span<const int8_t> in, int qm, int8_t* out);
void deinterleave(Span<const float> in, int qm, float* out);

} // namespace gr::zakotfs::nr
