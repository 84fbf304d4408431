#pragma once

#include "core/kernels/cholesky_kernels.h"
#include "core/kernels/segment_plan.h"

namespace gr::zakotfs {

/// The linear MMSE estimate of a banded channel's input, and the variance of its error.
///
/// Segments of the unknowns are solved side by side, one in each vector lane, by Cholesky. A
/// segment that overlaps its neighbours uses only the rows that depend on its own columns alone, so
/// a cut loses information but adds no interference. Several antennas, each with its own channel
/// and observation, add up in the normal equations, so there is one factorization for all.
class BandedSolver {
public:
    /// The precision of a value that is known.
    static constexpr float known = 1e12F;

    /// How exactly to solve.
    struct Effort {
        size_t overlap;     ///< columns on each side of a segment; it is capped
        bool each_variance; ///< or only their mean, from a sample of them
    };

    explicit BandedSolver(BandShape shape, size_t antennas = 1);

    const BandShape& shape() const { return d_shape; }
    const SegmentPlan& plan() const { return d_plan; }

    /// `precisions` is one period, and `means` has the whole size. It holds until the next call.
    void set_prior(Span<const float> precisions, const Sample* means);
    /// For the caller to fill: from row 0 if rows are cyclic, and otherwise all that the window
    /// reaches, from `first_column` + `lowest`.
    Sample* observed(size_t antenna = 0);
    /// Likewise diagonal `first` + i at `knot_count` columns, a knot spacing apart from
    /// `first_knot`, without the window.
    Planar knots(size_t i, size_t antenna = 0) const { return d_antennas[antenna].tracks[i]; }
    ptrdiff_t first_knot() const { return d_first_knot * d_spacing; }
    size_t knot_count() const { return d_antennas[0].tracks.size(); }

    /// `noises` has a variance for each antenna in use, from the first on.
    void solve(int first, size_t count, Span<const float> noises, Effort effort);
    /// The estimate less the prior's mean.
    const Sample* solution() const { return d_solution.data(); }
    /// Over the first antenna's noise, averaged over the periods: one for each place in a period.
    Span<const float> variances() const { return d_variances; }

private:
    /// What a group's lanes hold for every column within `d_reach` of their segments.
    struct Tables {
        AlignedVector<float> window, precisions, means, probe;
        std::vector<ptrdiff_t> columns_with_means;
    };

    struct Antenna {
        AlignedVector<Sample> observed; ///< from d_earliest on
        PlanarRows tracks;
    };

    void lay_out();
    void tabulate(const SegmentPlan::Group& group, Tables& tables);
    LaneChannel gather_channel(size_t index, const PlanarRows& tracks, size_t count,
                               ptrdiff_t overlap);
    void pose_group(size_t index, const Antenna& antenna, int first, ptrdiff_t overlap,
                    const LaneSystems& systems);
    float solve_group(size_t index, int first, size_t count, Span<const float> noises,
                      Effort effort);
    template <class T>
    void scatter(const SegmentPlan::Group& group, const float* values, T* to) const;
    void average_variances();

    BandShape d_shape;
    SegmentPlan d_plan;
    ptrdiff_t d_spacing;
    size_t d_most_overlap;
    ptrdiff_t d_reach;                   ///< columns
    ptrdiff_t d_earliest = 0, d_end = 0; ///< of the columns and rows that any lane reads
    size_t d_overrun = 0;                ///< of the last segment, past the size
    ptrdiff_t d_first_knot = 0;
    size_t d_impulses = 0;
    std::vector<std::array<float, 4>> d_cubics;
    std::vector<Tables> d_tables;

    std::vector<Antenna> d_antennas;
    AlignedVector<Sample> d_means;     ///< from d_earliest on
    AlignedVector<float> d_precisions; ///< likewise
    AlignedVector<float> d_knots, d_rows, d_band, d_values, d_scratch;
    AlignedVector<float> d_further_band, d_further_values; ///< of an antenna after the first
    AlignedVector<Sample> d_solution;
    AlignedVector<float> d_inverse_diagonal;
    std::vector<float> d_variances;
};

/// The largest knot spacing that divides `period`, and at which cubic interpolation of a harmonic
/// of `cycles` for each column errs by under -35 dB.
size_t knot_spacing_for(size_t period, double cycles);

} // namespace gr::zakotfs
