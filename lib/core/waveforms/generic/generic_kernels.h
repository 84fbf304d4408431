#pragma once

#include "core/kernels/planar.h"

namespace gr::zakotfs::generic {

/// Entries of a sparse matrix on `length` consecutive rows, down a diagonal or down a column.
struct Run {
    uint32_t row;
    uint32_t column;
    uint32_t length;
    uint32_t diagonal; ///< 1, or 0 for a column
};

/// out += M in, where `weights` holds the entries of one run after another.
void add_runs(Span<const Run> runs, const Sample* weights, const Sample* in, Sample* out);
/// out += M^H in.
void add_runs_adjoint(Span<const Run> runs, const Sample* weights, const Sample* in, Sample* out);

/// A channel's taps over time: row i is the gain of the delay `first` + i at each chip received.
struct Tracks {
    Planar gains;
    size_t stride; ///< floats from one row to the next
    size_t count;
    ptrdiff_t first;
    size_t chips; ///< a multiple of `lanes`
};

// Rows and vectors here have margins of zeros that reach as far as the delays do.

/// out = H in.
void apply_tracks(const Tracks& channel, Planar in, Planar out);
/// out += H^H in.
void add_tracks_adjoint(const Tracks& channel, Planar in, Planar out);

/// gram[i x count + j] = the sum of weights[n] conj(rows[i][n]) rows[j][n], for j <= i.
/// `rows` has a spare row, and `length` is a multiple of `lanes`.
void weighted_gram(const PlanarRows& rows, size_t count, const float* weights, size_t length,
                   Sample* gram);

/// sums[i] = the sum of weights[n] conj(rows[i][n]) values[n], likewise.
void weighted_products(const PlanarRows& rows, const float* weights, Planar values,
                       Span<Sample> sums);

} // namespace gr::zakotfs::generic
