#include "core/waveforms/ofdm/precise_kernels.h"

#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/waveforms/ofdm/precise_kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::zakotfs::ofdm::HWY_NAMESPACE {

HWY_INLINE void add_row(Precise factor, PreciseRow values, PreciseRow sums, size_t count) {
#if HWY_HAVE_FLOAT64
    namespace ops = hwy::HWY_NAMESPACE;
    const ops::CappedTag<double, PreciseRow::block> tag;
    const auto re = ops::Set(tag, factor.real()), im = ops::Set(tag, factor.imag());
    for (size_t n = 0; n < count; n += ops::Lanes(tag)) {
        const auto a = ops::LoadU(tag, values.re + n), b = ops::LoadU(tag, values.im + n);
        const auto real = ops::MulAdd(re, a, ops::LoadU(tag, sums.re + n));
        const auto imaginary = ops::MulAdd(re, b, ops::LoadU(tag, sums.im + n));
        ops::StoreU(ops::NegMulAdd(im, b, real), tag, sums.re + n);
        ops::StoreU(ops::MulAdd(im, a, imaginary), tag, sums.im + n);
    }
#else
    for (size_t n = 0; n < count; ++n)
        sums.set(n, sums[n] + factor * values[n]);
#endif
}

void add_multiple_kernel(Precise factor, PreciseRow values, PreciseRow sums, size_t count) {
    add_row(factor, values, sums, count);
}

/// Rank-one updates that are applied together, so that the matrix is read once for all of them.
constexpr size_t batch = 4;

/// sums += the sum of factors[i] x rows[i]
HWY_INLINE void add_rows(const std::array<Precise, batch>& factors,
                         const std::array<PreciseRow, batch>& rows, PreciseRow sums, size_t count) {
#if HWY_HAVE_FLOAT64
    namespace ops = hwy::HWY_NAMESPACE;
    const ops::CappedTag<double, PreciseRow::block> tag;
    for (size_t n = 0; n < count; n += ops::Lanes(tag)) {
        auto real = ops::LoadU(tag, sums.re + n), imaginary = ops::LoadU(tag, sums.im + n);
        for (size_t i = 0; i < batch; ++i) {
            const auto re = ops::Set(tag, factors[i].real()), im = ops::Set(tag, factors[i].imag());
            const auto a = ops::LoadU(tag, rows[i].re + n), b = ops::LoadU(tag, rows[i].im + n);
            real = ops::NegMulAdd(im, b, ops::MulAdd(re, a, real));
            imaginary = ops::MulAdd(im, a, ops::MulAdd(re, b, imaginary));
        }
        ops::StoreU(real, tag, sums.re + n);
        ops::StoreU(imaginary, tag, sums.im + n);
    }
#else
    for (size_t i = 0; i < batch; ++i)
        add_row(factors[i], rows[i], sums, count);
#endif
}

/// Gauss-Jordan elimination in the form that keeps the symmetry, which leaves minus the inverse.
/// Once a pivot's row and column are taken out and its own entry is set to -1, its whole step is
/// the rank-one update  matrix -= conj(row) x row / pivot.
void invert_hermitian_kernel(PreciseMatrix& matrix, size_t size) {
    const std::array rows{matrix.spare(0), matrix.spare(1), matrix.spare(2), matrix.spare(3)};
    for (size_t first = 0; first < size; first += batch) {
        std::array<double, batch> scales{};
        for (const PreciseRow row : rows)
            row.clear(size);
        for (size_t i = 0, pivot = first; i < batch && pivot < size; ++i, ++pivot) {
            std::copy_n(matrix[pivot].re, pivot, rows[i].re);
            std::copy_n(matrix[pivot].im, pivot, rows[i].im);
            std::fill_n(matrix[pivot].re, pivot, 0.0);
            std::fill_n(matrix[pivot].im, pivot, 0.0);
            for (size_t n = pivot; n < size; ++n) {
                rows[i].set(n, std::conj(matrix[n][pivot]));
                matrix[n].set(pivot, 0);
            }
            for (size_t earlier = 0; earlier < i; ++earlier) {
                add_row(scales[earlier] * std::conj(rows[earlier][pivot]), rows[earlier], rows[i],
                        size);
                rows[earlier].set(pivot, 0);
            }
            scales[i] = -1 / rows[i].re[pivot];
            rows[i].set(pivot, -1);
        }
        for (size_t row = 0; row < size; ++row) {
            std::array<Precise, batch> factors;
            for (size_t i = 0; i < batch; ++i)
                factors[i] = scales[i] * std::conj(rows[i][row]);
            add_rows(factors, rows, matrix[row], row + 1);
        }
    }
    for (size_t row = 0; row < size; ++row)
        for (size_t column = 0; column <= row; ++column) {
            const Precise value = -matrix[row][column];
            matrix[row].set(column, value);
            matrix[column].set(row, std::conj(value));
        }
}

} // namespace gr::zakotfs::ofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::zakotfs::ofdm {

HWY_EXPORT(add_multiple_kernel);
HWY_EXPORT(invert_hermitian_kernel);

void add_multiple(Precise factor, PreciseRow values, PreciseRow sums, size_t count) {
    HWY_DYNAMIC_DISPATCH(add_multiple_kernel)(factor, values, sums, count);
}
void invert_hermitian(PreciseMatrix& matrix, size_t size) {
    HWY_DYNAMIC_DISPATCH(invert_hermitian_kernel)(matrix, size);
}

} // namespace gr::zakotfs::ofdm
#endif
