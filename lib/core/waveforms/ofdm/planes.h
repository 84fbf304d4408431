#pragma once

#include "core/kernels/planar.h"

namespace gr::zakotfs::ofdm {

/// A view of a complex matrix whose real and imaginary parts lie apart, row by row.
/// As a Planar it is its first row.
struct Planes : Planar {
    size_t stride = 0;

    /// The matrix that starts at this element.
    Planes at(size_t row, size_t column = 0) const {
        return {*this + (row * stride + column), stride};
    }
    /// The same elements, cut into rows of another length.
    Planes with_stride(size_t other) const { return {*this, other}; }
};

/// Owns such a matrix, at first all zeros. Rows are padded to whole vectors, and a vector may be
/// read from any element on.
class PlaneMatrix {
public:
    PlaneMatrix() = default;
    PlaneMatrix(size_t rows, size_t columns)
        : d_stride(round_up(columns, lanes)), d_values(2 * (rows * d_stride + lanes)) {}
    Planes at(size_t row = 0, size_t column = 0) {
        return Planes{{d_values.data(), d_values.data() + d_values.size() / 2}, d_stride}.at(
            row, column);
    }

private:
    size_t d_stride = 0;
    AlignedVector<float> d_values;
};

} // namespace gr::zakotfs::ofdm
