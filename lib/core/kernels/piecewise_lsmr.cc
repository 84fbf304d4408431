#include "core/kernels/piecewise_lsmr.h"

#include <algorithm>
#include <cmath>

namespace gr::zakotfs {
namespace {

/// Nine diagonals of this length and LSMR's vectors fill most of a 512 kB second-level cache.
constexpr size_t shortest_piece = 2560;
/// A cut's error has decayed below -50 dB over this many unknowns, at a damping of 0.2.
constexpr size_t least_overlap = 96;

/// With knots a piece may start up to `spacing` - 1 columns early.
size_t piece_length(size_t size, size_t pieces, size_t overlap, size_t spacing) {
    if (pieces == 1)
        return size;
    return round_up((size + pieces - 1) / pieces + 2 * overlap + spacing - 1, lanes * spacing);
}

template <class T>
void copy_cyclic(const T* from, size_t size, size_t start, T* to, size_t count) {
    const size_t before_end = std::min(count, size - start);
    std::copy_n(from, count - before_end, std::copy_n(from + start, before_end, to));
}

void copy_columns(const BandMatrix& matrix, size_t first_column, BandMatrix& piece) {
    piece.set_band(matrix.first(), matrix.count());
    for (size_t i = 0; i < matrix.count(); ++i) {
        const Planar from = matrix.diagonal(i), to = piece.diagonal(i);
        copy_cyclic(from.re, matrix.size(), first_column, to.re, piece.size());
        copy_cyclic(from.im, matrix.size(), first_column, to.im, piece.size());
    }
    piece.wrap();
}

} // namespace

PiecewiseLsmr::PiecewiseLsmr(const BandMatrix& like, size_t most_stacked, bool knots)
    : d_spacing(knots ? lanes : 1), d_size(like.size() * d_spacing),
      d_overlap(std::max(least_overlap, 4 * like.reach())),
      d_pieces(std::max<size_t>(d_size / std::max(shortest_piece, 16 * d_overlap), 1)),
      d_stack(most_stacked, BandMatrix(piece_length(d_size, d_pieces, d_overlap, d_spacing),
                                       like.first(), like.last())),
      d_lsmr(d_stack[0], most_stacked), d_values(most_stacked * d_stack[0].size()) {}

size_t PiecewiseLsmr::pose_piece(Span<const BandMatrix> stack, const Sample* observed,
                                 size_t first_column) {
    const size_t length = d_stack[0].size();
    // The rows at each end also depend on unknowns outside the piece, so they are left out.
    const size_t head = d_pieces > 1 ? std::max(stack[0].last(), 0) : 0;
    const size_t tail = d_pieces > 1 ? std::max(-stack[0].first(), 0) : 0;
    for (size_t place = 0; place < stack.size(); ++place) {
        Sample* const values = &d_values[place * length];
        copy_cyclic(observed + place * d_size, d_size, first_column, values, length);
        std::fill_n(values, head, Sample());
        std::fill_n(values + length - tail, tail, Sample());
    }
    if (d_spacing > 1) {
        d_lsmr.pose(stack, d_values.data(), first_column / d_spacing);
    } else {
        for (size_t place = 0; place < stack.size(); ++place)
            copy_columns(stack[place], first_column, d_stack[place]);
        d_lsmr.pose({d_stack.data(), stack.size()}, d_values.data());
    }
    d_lsmr.drop_rows(head, tail);
    return stack.size() * (length - head - tail);
}

float PiecewiseLsmr::solve(Span<const BandMatrix> stack, const Sample* observed, float damping,
                           int max_iterations, float tolerance, Sample* out, const Sample* start) {
    if (d_pieces == 1 && d_spacing == 1) {
        d_lsmr.pose(stack, observed);
        d_lsmr.solve(damping, max_iterations, tolerance, start);
        d_lsmr.solution(out);
        return d_lsmr.misfit();
    }
    const size_t length = d_stack[0].size();
    const float share = std::sqrt(static_cast<float>(length) / d_size);
    float misfit = 0;
    size_t rows = 0;
    for (size_t piece = 0; piece < d_pieces; ++piece) {
        const size_t first = piece * d_size / d_pieces, end = (piece + 1) * d_size / d_pieces;
        const size_t lead = d_pieces > 1 ? d_overlap + (first + d_size - d_overlap) % d_spacing : 0;
        const size_t first_column = (first + d_size - lead) % d_size;
        rows += pose_piece(stack, observed, first_column);
        if (start)
            copy_cyclic(start, d_size, first_column, d_values.data(), length);
        d_lsmr.solve(damping, max_iterations, share * tolerance, start ? d_values.data() : nullptr);
        d_lsmr.solution(d_values.data());
        std::copy_n(&d_values[lead], end - first, out + first);
        misfit += d_lsmr.misfit();
    }
    return misfit * (stack.size() * d_size) / rows;
}

} // namespace gr::zakotfs
