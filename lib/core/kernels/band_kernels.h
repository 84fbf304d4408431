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

/// Fills `blocks` x `lanes` values by cubic interpolation. coarse[b + 1] is the value at b x lanes.
void interpolate_blocks(const Sample* coarse, size_t blocks, Planar out);

} // namespace gr::zakotfs
