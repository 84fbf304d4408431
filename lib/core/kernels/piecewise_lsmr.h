#pragma once

#include "core/kernels/lsmr.h"

namespace gr::zakotfs {

/// LSMR on a cyclic band of any length. An unknown depends only on the rows near it, so a long band
/// is solved in overlapping pieces, each of which stays in the cache through all its iterations.
/// A short band is one piece, and plain LSMR.
class PiecewiseLsmr {
public:
    /// Sized for any band within this matrix's.
    explicit PiecewiseLsmr(const BandMatrix& like, size_t most_stacked = 1);

    /// As `Lsmr`, with `tolerance` for the whole gradient. Returns |A x - b|^2.
    float solve(Span<const BandMatrix> stack, const Sample* observed, float damping,
                int max_iterations, float tolerance, Sample* out);

private:
    /// Returns the number of rows that the piece keeps.
    size_t cut(const BandMatrix& matrix, const Sample* observed, size_t start, size_t place);

    size_t d_overlap; ///< the least, on each side
    size_t d_pieces;
    std::vector<BandMatrix> d_stack; ///< of one piece
    Lsmr d_lsmr;
    AlignedVector<Sample> d_values;
};

} // namespace gr::zakotfs
