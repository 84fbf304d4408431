#include "core/kernels/piecewise_lsmr.h"

#include <algorithm>
#include <cmath>

namespace gr::zakotfs {
namespace {

constexpr size_t shortest_piece = 2560, least_overlap = 96;

size_t piece_length(size_t size, size_t pieces, size_t overlap) {
    return pieces == 1 ? size : round_up((size + pieces - 1) / pieces + 2 * overlap, lanes);
}

template <class T>
void copy_cyclic(const T* from, size_t size, size_t start, T* to, size_t count) {
    const size_t before_end = std::min(count, size - start);
    std::copy_n(from, count - before_end, std::copy_n(from + start, before_end, to));
}

} // namespace

PiecewiseLsmr::PiecewiseLsmr(const BandMatrix& like, size_t most_stacked)
    : d_overlap(std::max(least_overlap, 4 * like.reach())),
      d_pieces(std::max<size_t>(like.size() / std::max(shortest_piece, 16 * d_overlap), 1)),
      d_stack(most_stacked, BandMatrix(piece_length(like.size(), d_pieces, d_overlap), like.first(),
                                       like.last())),
      d_lsmr(d_stack[0], most_stacked), d_values(most_stacked * d_stack[0].size()) {}

size_t PiecewiseLsmr::cut(const BandMatrix& matrix, const Sample* observed, size_t start,
                          size_t place) {
    BandMatrix& piece = d_stack[place];
    const size_t size = matrix.size(), length = piece.size();
    const int first = matrix.first(), last = matrix.last();
    // The rows at each end also hear unknowns outside the piece, so they are left out.
    const int head = std::max(last, 0), tail = std::max(-first, 0);
    piece.set_band(first, matrix.count());
    for (int offset = first; offset <= last; ++offset) {
        const Planar from = matrix.diagonal(offset - first), to = piece.diagonal(offset - first);
        copy_cyclic(from.re, size, start, to.re, length);
        copy_cyclic(from.im, size, start, to.im, length);
        for (int row = -tail; row < head; ++row)
            to.set(wrapped(row - offset, length), 0);
    }
    piece.wrap();
    Sample* const values = &d_values[place * length];
    copy_cyclic(observed, size, start, values, length);
    std::fill_n(values, head, Sample());
    std::fill_n(values + length - tail, tail, Sample());
    return length - head - tail;
}

float PiecewiseLsmr::solve(Span<const BandMatrix> stack, const Sample* observed, float damping,
                           int max_iterations, float tolerance, Sample* out) {
    if (d_pieces == 1) {
        d_lsmr.pose(stack, observed);
        d_lsmr.solve(damping, max_iterations, tolerance);
        d_lsmr.solution(out);
        return d_lsmr.misfit();
    }
    const size_t size = stack[0].size();
    const float share = std::sqrt(static_cast<float>(d_stack[0].size()) / size);
    float misfit = 0;
    size_t rows = 0;
    for (size_t piece = 0; piece < d_pieces; ++piece) {
        const size_t first = piece * size / d_pieces, end = (piece + 1) * size / d_pieces;
        const size_t start = (first + size - d_overlap) % size;
        for (size_t place = 0; place < stack.size(); ++place)
            rows += cut(stack[place], observed + place * size, start, place);
        d_lsmr.pose({d_stack.data(), stack.size()}, d_values.data());
        d_lsmr.solve(damping, max_iterations, share * tolerance);
        d_lsmr.solution(d_values.data());
        std::copy_n(&d_values[d_overlap], end - first, out + first);
        misfit += d_lsmr.misfit();
    }
    return misfit * (stack.size() * size) / rows;
}

} // namespace gr::zakotfs
