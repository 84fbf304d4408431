#pragma once

#include "core/kernels/planar.h"

namespace gr::zakotfs {

// Each lane holds one stretch of a vector, so that a neighbour is a whole, aligned vector away.
// Arrays here are `steps` values of all lanes, with margins that continue each stretch.

/// Value (j count + i) is the entry in column j of diagonal first + i.
struct LaneBand {
    const float* entries;
    size_t steps;
    int first;
    size_t count;
    const float* mask; ///< `lanes` floats for each step: 0 past the vector's end, and else 1
};

/// out = gain A in + keep out, or the same with A^H. Returns the energy of `out`.
float apply_lanes(const LaneBand& band, bool adjoint, const float* in, float gain, float keep,
                  float* out);

/// Fills `reach` steps on each side from the neighbouring lanes, all but the two outermost.
void continue_lanes(float* values, size_t steps, size_t reach);

/// LSMR's three vector updates (Fong and Saunders 2011, Algorithm 1, step 6) in one pass:
/// h_bar = h - a h_bar;  x = x + b h_bar;  h = c v - d h.
struct LsmrStep {
    float a, b, c, d;
};
void lsmr_update(const LsmrStep& step, const float* v, float* h, float* h_bar, float* x,
                 size_t steps);

} // namespace gr::zakotfs
