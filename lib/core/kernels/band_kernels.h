#pragma once

#include "core/kernels/band_matrix.h"

namespace gr::zakotfs {

// Vectors here are rows of PlanarRows.

/// out -= A in.
void subtract_product(const BandMatrix& matrix, Planar in, Planar out);

/// Fills `blocks` x `lanes` values by cubic interpolation. coarse[b + 1] is the value at b x lanes.
void interpolate_blocks(const Sample* coarse, size_t blocks, Planar out);

} // namespace gr::zakotfs
