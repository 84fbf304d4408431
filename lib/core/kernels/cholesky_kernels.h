#pragma once

#include "core/kernels/planar.h"

#include <array>

namespace gr::zakotfs {

// These work on `lanes` banded systems at once, one in each lane. Complex arrays hold values of all
// lanes, and real ones `lanes` floats, for each step.

/// For each of `steps` columns, its `count` entries from the diagonal down.
struct LaneSystems {
    float* band;
    float* values; ///< the right-hand sides, and later the solutions
    size_t steps;
    size_t count;
};

/// A channel whose diagonals are cubics between knots, so that it is never held whole.
/// Entry i of column j reaches row j + i.
struct LaneChannel {
    const float* knots;                      ///< one entry for each diagonal, knot after knot
    Span<const std::array<float, 4>> cubics; ///< the weights of four knots, for each step between
    ptrdiff_t origin;    ///< column j lies j + origin steps past the second knot
    const float* window; ///< multiplies each column; null for none
};

/// Subtracts column j times `mean` from rows j to j + count - 1 of `observed`.
void subtract_column(const LaneChannel& channel, size_t count, ptrdiff_t j, const float* mean,
                     float* observed);

/// Sets the systems to H^H H and H^H observed. With `inner_rows`, the rows that further columns
/// would reach are left out. `scratch` holds count^2 values.
void pose_lanes(const LaneChannel& channel, const float* observed, bool inner_rows,
                const LaneSystems& systems, float* scratch);

/// Adds noise x precision to the diagonal of each matrix A, replaces it by its Cholesky factor with
/// the reciprocals on the diagonal, and solves. Returns the sum of probe^T A^-1 probe over the
/// lanes. `scratch` holds `steps` values.
float solve_lanes(const LaneSystems& systems, float noise, const float* precision,
                  const float* probe, float* scratch);

/// The diagonal of A^-1 from the factor, by Takahashi's recurrence. `scratch` holds 2 count^2
/// values.
void invert_lanes(const LaneSystems& systems, float* scratch, float* diagonal);

} // namespace gr::zakotfs
