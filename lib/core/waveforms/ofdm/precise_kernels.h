#pragma once

#include "core/kernels/aligned.h"

#include <algorithm>

// Dense algebra in double precision, for normal equations that are ill conditioned at a high SNR.
namespace gr::zakotfs::ofdm {

using Precise = std::complex<double>;

/// Complex values with real and imaginary parts apart. Kernels run on to a whole block.
struct PreciseRow {
    static constexpr size_t block = 8;
    double* re;
    double* im;

    Precise operator[](size_t index) const { return {re[index], im[index]}; }
    void set(size_t index, Precise value) const {
        re[index] = value.real();
        im[index] = value.imag();
    }
    void clear(size_t count) const {
        std::fill_n(re, round_up(count, block), 0.0);
        std::fill_n(im, round_up(count, block), 0.0);
    }
};

class PreciseMatrix {
public:
    static constexpr size_t spare_rows = 4;

    PreciseMatrix() = default;
    PreciseMatrix(size_t rows, size_t columns)
        : d_rows(rows), d_stride(round_up(columns, PreciseRow::block)),
          d_values(2 * (rows + spare_rows) * d_stride) {}
    PreciseRow operator[](size_t row) {
        double* re = &d_values[2 * row * d_stride];
        return {re, re + d_stride};
    }
    /// Working space for the kernels.
    PreciseRow spare(size_t index) { return (*this)[d_rows + index]; }

private:
    size_t d_rows = 0;
    size_t d_stride = 0;
    AlignedVector<double> d_values;
};

/// sums += factor x values
void add_multiple(Precise factor, PreciseRow values, PreciseRow sums, size_t count);

/// Inverts a positive definite matrix in place, reading only its lower triangle.
void invert_hermitian(PreciseMatrix& matrix, size_t size);

} // namespace gr::zakotfs::ofdm
