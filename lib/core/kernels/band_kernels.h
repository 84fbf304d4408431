#pragma once

#include "core/kernels/band_matrix.h"

namespace gr::zakotfs {

// Vectors here are rows of PlanarRows. Results are zero from their end to the next whole vector.

/// out = gain A in + keep out. Returns the energy of `out`.
float apply(const BandMatrix& matrix, Planar in, float gain, float keep, Planar out);

/// out = gain A^H in + keep out. Returns the energy of `out`.
float apply_adjoint(const BandMatrix& matrix, Planar in, float gain, float keep, Planar out);

/// The lower half of A^H A: diagonal e of `out` gets the entries (j + e, j).
void gram(const BandMatrix& matrix, const BandMatrix& out);

/// LSMR's three vector updates (Fong and Saunders 2011, Algorithm 1, step 6) in one pass:
/// h_bar = h - a h_bar;  x = x + b h_bar;  h = c v - d h.
struct LsmrStep {
    float a, b, c, d;
};
void lsmr_update(const LsmrStep& step, Planar v, Planar h, Planar h_bar, Planar x, size_t size);

/// Fills `blocks` x `lanes` values by cubic interpolation. coarse[b + 1] is the value at b x lanes.
void interpolate_blocks(const Sample* coarse, size_t blocks, Planar out);

} // namespace gr::zakotfs
