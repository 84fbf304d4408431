#pragma once

#include "core/kernels/band_matrix.h"

namespace gr::zakotfs {

/// LSMR (Fong and Saunders 2011) on a cyclic banded matrix: the x that minimizes
/// |A x - b|^2 + damping^2 |x|^2.
class Lsmr {
public:
    /// Sized for matrices like this one.
    explicit Lsmr(const BandMatrix& like);

    /// Stops once the gradient's norm is at most `tolerance`. Returns the iterations made.
    int solve(const BandMatrix& matrix, const Sample* b, float damping, int max_iterations,
              float tolerance);
    Planar solution() const { return d_vectors[x]; }
    /// |A x - b|^2 at the solution.
    float misfit(const BandMatrix& matrix, const Sample* b);

private:
    enum Row { u, v, h, h_bar, x, rows };
    PlanarRows d_vectors;
};

} // namespace gr::zakotfs
