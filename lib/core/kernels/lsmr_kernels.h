#pragma once

#include "core/kernels/planar.h"

namespace gr::zakotfs {

// Each lane holds one stretch of a vector, so that a neighbour is a whole, aligned vector away.
// Arrays here are `steps` values of all lanes, with margins that continue each stretch.

/// Value (r count + i) is the entry of row r in column r - last + i.
struct LaneBand {
    const float* entries;
    size_t steps;
    int last;
    size_t count;
    const float* mask; ///< `lanes` floats for each step: 0 past the vector's end, and else 1
};

/// u = gain A v + keep u, and then w = A^H u, in one pass over A. Returns the energy of u.
/// Without `v` it leaves u as it is, and without `w` it makes none. Of w it sets only the columns
/// from count - 1 - last on; it adds to those before.
float sweep_lanes(const LaneBand& band, const float* v, float gain, float keep, float* u, float* w);

/// The same for the matrix `scale` I: u = gain scale v + keep u, and w += scale u.
float sweep_identity(const LaneBand& band, float scale, const float* v, float gain, float keep,
                     float* u, float* w);

/// Cubic interpolation between knots that are `lanes` steps apart. out[r stride] becomes the value
/// `origin` + r steps past the second knot, for r < steps.
void interpolate_lanes(const float* knots, size_t origin, size_t steps, float* out, size_t stride);

/// Fills `reach` steps on each side from the neighbouring lanes, all but the two outermost.
void continue_lanes(float* values, size_t steps, size_t reach);

/// Its adjoint: adds the margins to what they continue. The two outermost must be zero.
void collect_lanes(float* values, size_t steps, size_t reach);

/// LSMR's three vector updates (Fong and Saunders 2011, Algorithm 1, step 6):
/// h_bar = h - a h_bar;  x = x + b h_bar;  h = c v - d h.
struct LsmrStep {
    float a, b, c, d;
};
struct LsmrVectors {
    float *v, *h, *h_bar, *x;
};

/// Makes those updates, and in the same pass v = gain w + keep v. Returns the energy of that.
float lsmr_update(const LaneBand& band, const LsmrStep& step, const LsmrVectors& vectors,
                  const float* w, float gain, float keep);

} // namespace gr::zakotfs
