#pragma once

#include "core/kernels/band_matrix.h"

#include <array>

namespace gr::zakotfs {

/// Solves (Q + diag(precision)) x = b for a cyclic banded Hermitian Q, and gives the diagonal of
/// the inverse: the mean and the variances of a linear MMSE estimate.
///
/// The unknowns are cut into segments that are factored side by side, one in each vector lane.
/// Cuts fall where values are known, if such places are frequent, and otherwise segments overlap.
/// What the cuts leave out is made up by iterating on the residual.
class BandedSolver {
public:
    /// The precision of a value that is known to be zero.
    static constexpr float known = 1e12F;

    /// `unknown` is false where the precision will always be `known`. Bands have up to `most`
    /// diagonals, and usually about `usual`.
    BandedSolver(const std::vector<bool>& unknown, size_t most, size_t usual);

    /// For the caller to fill with the lower half of Q. Solving spoils its main diagonal.
    const BandMatrix& lower_half(size_t count);
    /// Iterates until the solution's error, in the norm of the matrix, is about `tolerance`.
    void solve(const float* precision, Planar b, float tolerance);

    Planar solution() const { return d_vectors[x]; }
    /// Zero where the value was known.
    const float* inverse_diagonal() const { return d_vectors[variances].re; }

private:
    struct Group {
        std::array<size_t, lanes> starts{};
        std::array<size_t, lanes> kept{}; ///< values of each lane, after the overlap
    };
    enum Row { x, residual, step, image, variances, main_diagonal, rows };

    void plan(const std::vector<bool>& unknown, size_t usual);
    void factor(const Group& group);
    void solve_group(const Group& group, Planar out);
    void scatter(const Group& group, const float* from, size_t stride, float* to) const;
    void multiply(Row from, Row to, float gain, float keep);

    size_t d_size;
    size_t d_steps = 0;
    size_t d_overlap = 0;
    std::vector<Group> d_groups;
    BandMatrix d_matrix;
    PlanarRows d_vectors;
    AlignedVector<float> d_factors;
    AlignedVector<float> d_values;
    AlignedVector<float> d_scratch;
};

} // namespace gr::zakotfs
