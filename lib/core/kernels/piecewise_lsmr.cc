#include "core/kernels/piecewise_lsmr.h"

#include "core/kernels/band_kernels.h"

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
    return round_up((size + pieces - 1) / pieces + 2 * overlap + spacing - 1, lanes);
}

template <class T>
void copy_cyclic(const T* from, size_t size, size_t start, T* to, size_t count) {
    const size_t before_end = std::min(count, size - start);
    std::copy_n(from, count - before_end, std::copy_n(from + start, before_end, to));
}

} // namespace

PiecewiseLsmr::PiecewiseLsmr(const BandMatrix& like, size_t most_stacked, bool knots)
    : d_spacing(knots ? lanes : 1), d_size(like.size() * d_spacing),
      d_overlap(std::max(least_overlap, 4 * like.reach())),
      d_pieces(std::max<size_t>(d_size / std::max(shortest_piece, 16 * d_overlap), 1)),
      d_stack(most_stacked, BandMatrix(piece_length(d_size, d_pieces, d_overlap, d_spacing),
                                       like.first(), like.last())),
      d_lsmr(d_stack[0], most_stacked), d_values(most_stacked * d_stack[0].size()),
      d_knots(d_stack[0].size() / lanes + 3) {}

void PiecewiseLsmr::copy_columns(const BandMatrix& matrix, size_t first_column, BandMatrix& piece) {
    piece.set_band(matrix.first(), matrix.count());
    for (size_t i = 0; i < matrix.count(); ++i) {
        const Planar from = matrix.diagonal(i), to = piece.diagonal(i);
        if (d_spacing == 1) {
            copy_cyclic(from.re, d_size, first_column, to.re, piece.size());
            copy_cyclic(from.im, d_size, first_column, to.im, piece.size());
            continue;
        }
        size_t knot = (first_column / d_spacing + matrix.size() - 1) % matrix.size();
        for (Sample& value : d_knots) {
            value = from[knot];
            knot = knot + 1 == matrix.size() ? 0 : knot + 1;
        }
        interpolate_blocks(d_knots.data(), piece.size() / lanes, to);
    }
}

size_t PiecewiseLsmr::cut(const BandMatrix& matrix, const Sample* observed, size_t first_column,
                          size_t place) {
    BandMatrix& piece = d_stack[place];
    const size_t length = piece.size();
    const int first = matrix.first(), last = matrix.last();
    // The rows at each end also depend on unknowns outside the piece, so they are left out.
    const int head = d_pieces > 1 ? std::max(last, 0) : 0;
    const int tail = d_pieces > 1 ? std::max(-first, 0) : 0;
    copy_columns(matrix, first_column, piece);
    for (int offset = first; offset <= last; ++offset)
        for (int row = -tail; row < head; ++row)
            piece.diagonal(offset - first).set(wrapped(row - offset, length), 0);
    piece.wrap();
    Sample* const values = &d_values[place * length];
    copy_cyclic(observed, d_size, first_column, values, length);
    std::fill_n(values, head, Sample());
    std::fill_n(values + length - tail, tail, Sample());
    return length - head - tail;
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
        for (size_t place = 0; place < stack.size(); ++place)
            rows += cut(stack[place], observed + place * d_size, first_column, place);
        d_lsmr.pose({d_stack.data(), stack.size()}, d_values.data());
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
