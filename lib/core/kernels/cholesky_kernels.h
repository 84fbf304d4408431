#pragma once

#include "core/kernels/planar.h"

namespace gr::zakotfs {

// These work on `lanes` banded systems at once, one in each lane. A band holds, for each of `steps`
// columns, its `count` entries from the diagonal down, each a value of all lanes.

/// Lane i of `out[step stride]` gets from[starts[i] + step].
void gather_lanes(const float* from, const size_t* starts, size_t steps, float* out, size_t stride);

/// Replaces the lower half of a Hermitian matrix by its Cholesky factor, with the reciprocals on
/// the diagonal.
void factor_lanes(float* band, size_t steps, size_t count);

/// Replaces b by the solution of L L^H x = b.
void solve_lanes(const float* band, size_t steps, size_t count, float* values);

/// The diagonal of the inverse, by Takahashi's recurrence. `scratch` holds 2 count^2 values.
void invert_lanes(const float* band, size_t steps, size_t count, float* scratch, float* diagonal);

} // namespace gr::zakotfs
