#pragma once

#include "core/kernels/planar.h"

namespace gr::zakotfs {

/// A banded matrix, stored by diagonals: diagonal i holds A[j + first + i, j] for each column j.
/// Rows count modulo the size, for which `wrap` must follow each change.
class BandMatrix {
public:
    BandMatrix() = default;
    /// Holds any band within `lowest` to `highest`, and at first all of it.
    BandMatrix(size_t size, int lowest, int highest)
        : d_first(lowest), d_count(highest - lowest + 1),
          d_reach(std::max(highest, 0) - std::min(lowest, 0)), d_diagonals(d_count, size, d_reach) {
    }

    void set_band(int first, size_t count) {
        d_first = first;
        d_count = count;
    }
    void wrap() const {
        for (size_t i = 0; i < d_count; ++i)
            d_diagonals.wrap(i, d_reach);
    }

    size_t size() const { return d_diagonals.size(); }
    int first() const { return d_first; }
    int last() const { return d_first + static_cast<int>(d_count) - 1; }
    size_t count() const { return d_count; }
    /// The margin that a vector needs to be multiplied by this matrix.
    size_t reach() const { return d_reach; }
    size_t stride() const { return d_diagonals.stride(); }
    Planar diagonal(size_t index) const { return d_diagonals[index]; }

private:
    int d_first = 0;
    size_t d_count = 0;
    size_t d_reach = 0;
    PlanarRows d_diagonals;
};

} // namespace gr::zakotfs
