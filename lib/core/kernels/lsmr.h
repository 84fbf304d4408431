#pragma once

#include "core/kernels/band_matrix.h"
#include "core/kernels/lsmr_kernels.h"

#include <array>
#include <optional>

namespace gr::zakotfs {

/// LSMR (Fong and Saunders 2011) on a cyclic banded matrix: the x that minimizes
/// |A x - b|^2 + damping^2 |x|^2. A may be several matrices of one band, one below the other.
class Lsmr {
public:
    /// Sized for any band that this matrix can hold.
    explicit Lsmr(const BandMatrix& like, size_t most_stacked = 1);

    /// The matrices have been wrapped, and `observed` holds the rows of one after the other.
    /// With `first_knot` they hold every `lanes`th column of a longer band, and A is interpolated
    /// from that knot on. The size must then be a multiple of `lanes` squared.
    void pose(Span<const BandMatrix> stack, const Sample* observed,
              std::optional<size_t> first_knot = {});
    /// Zeroes the first `head` and the last `tail` rows of each matrix.
    void drop_rows(size_t head, size_t tail);
    /// Stops once the gradient's norm is at most `tolerance`. Returns the iterations made.
    /// It iterates from `start`, or from zero if that is null, towards the same solution.
    int solve(float damping, int max_iterations, float tolerance, const Sample* start = nullptr);
    void solution(Sample* out);
    /// |A x - b|^2 at the solution.
    float misfit();

private:
    /// The vectors, by the names of the paper. Each matrix has its own b and u.
    enum Row { v, w, further_w, h, h_bar, x, lower_u, b, u, rows };
    /// A value outside the vector's own places, and the one that it repeats.
    struct Repeat {
        int distance; ///< steps past the stretch, or 0 inside it
        int to;
        int from;
    };

    float* at(Row row, size_t matrix = 0) const;
    LaneBand band_of(size_t matrix) const;
    template <class Visit>
    void for_each_repeat(float* values, const Visit& visit) const;
    float* continued(Row row);
    void interpolate(const BandMatrix& knots, size_t first_knot, float* entries);
    void to_lanes(const Sample* values, float* out);
    float sweep(const float* in, double gain, double keep);

    size_t d_size;
    size_t d_steps;
    size_t d_margin;
    size_t d_stacked = 0;
    size_t d_reach = 0; ///< of the present band
    std::array<ptrdiff_t, lanes> d_starts{};
    std::array<ptrdiff_t, lanes> d_sample_starts{}; ///< the same, in floats of samples
    std::vector<Repeat> d_repeats; ///< that `continue_lanes` does not make; nearest first
    AlignedVector<float> d_entries, d_mask, d_vectors, d_knots;
    LaneBand d_band{};
    double d_b_norm = 0;
    float d_lower_block = 0; ///< the damping, where it is a block of rows under A; else 0
};

} // namespace gr::zakotfs
