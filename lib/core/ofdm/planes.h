#pragma once

#include "core/kernels/aligned.h"

namespace gr::zakotfs::ofdm {

/// A view of a complex matrix whose real and imaginary parts lie apart, row by row.
struct Planes {
    float* re = nullptr;
    float* im = nullptr;
    size_t stride = 0;

    /// The matrix that starts at this element.
    Planes at(size_t row, size_t column = 0) const {
        return {re + row * stride + column, im + row * stride + column, stride};
    }
    /// The same elements, cut into rows of another length.
    Planes with_stride(size_t other) const { return {re, im, other}; }
    Sample get(size_t column) const { return {re[column], im[column]}; }
    void set(size_t column, Sample value) const {
        re[column] = value.real();
        im[column] = value.imag();
    }
};

/// Owns such a matrix, at first all zeros. Rows are padded to whole vectors, and a vector may be
/// read from any element on.
class PlaneMatrix {
public:
    PlaneMatrix() = default;
    PlaneMatrix(size_t rows, size_t columns)
        : d_stride(round_up(columns, lanes)), d_values(2 * (rows * d_stride + lanes)) {}
    Planes at(size_t row = 0, size_t column = 0) {
        return Planes{d_values.data(), d_values.data() + d_values.size() / 2, d_stride}.at(row,
                                                                                           column);
    }

private:
    size_t d_stride = 0;
    AlignedVector<float> d_values;
};

} // namespace gr::zakotfs::ofdm
