#pragma once

#include "core/kernels/planar.h"

namespace gr::zakotfs {

// Between arrays and stretches of them that lie side by side, one in each lane. Samples count as
// two floats, so with a stride of `lanes` they become values of all lanes.

/// Lane i of `out[n stride]` gets from[starts[i] + n], for n < count.
void gather_lanes(const float* from, const ptrdiff_t* starts, size_t count, float* out,
                  size_t stride);

/// The reverse for a stride of `lanes`, from the first `used` lanes.
void scatter_lanes(const float* in, size_t used, const ptrdiff_t* starts, size_t count, float* to);

/// Adds the `used` lanes from `offset` on to the first ones, in `count` runs of `lanes` floats.
/// It reads one run further.
void add_lanes(float* values, size_t count, size_t offset, size_t used);

} // namespace gr::zakotfs
