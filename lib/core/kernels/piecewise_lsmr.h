#pragma once

#include "core/kernels/lsmr.h"

namespace gr::zakotfs {

/// LSMR on a cyclic band of any length. An unknown depends only on the rows near it, so a long band
/// is solved in overlapping pieces, each of which stays in the cache through all its iterations.
/// A short band is one piece, and plain LSMR.
class PiecewiseLsmr {
public:
    /// Sized for any band within this matrix's. With `knots`, matrices hold only every `lanes`th
    /// column, and each piece interpolates the rest, so that the whole band is never stored. The
    /// band's length must then be a multiple of `lanes` squared.
    explicit PiecewiseLsmr(const BandMatrix& like, size_t most_stacked = 1, bool knots = false);

    /// As `Lsmr`, with `tolerance` for the whole gradient. `start` is null or other than `out`.
    /// Returns |A x - b|^2.
    float solve(Span<const BandMatrix> stack, const Sample* observed, float damping,
                int max_iterations, float tolerance, Sample* out, const Sample* start = nullptr);

private:
    /// Gives LSMR the piece from this column on. Returns the number of rows that it keeps.
    size_t pose_piece(Span<const BandMatrix> stack, const Sample* observed, size_t first_column);

    size_t d_spacing; ///< of the columns that the matrices hold
    size_t d_size;
    size_t d_overlap; ///< the least, on each side
    size_t d_pieces;
    std::vector<BandMatrix> d_stack; ///< of one piece
    Lsmr d_lsmr;
    AlignedVector<Sample> d_values;
};

} // namespace gr::zakotfs
