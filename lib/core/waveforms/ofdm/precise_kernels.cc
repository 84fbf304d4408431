#include "core/waveforms/ofdm/precise_kernels.h"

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

/// Gauss-Jordan elimination in the form that keeps the symmetry, which leaves minus the inverse.
void invert_hermitian_kernel(PreciseMatrix& matrix, size_t size, PreciseRow pivot_row) {
    pivot_row.clear(size);
    for (size_t pivot = 0; pivot < size; ++pivot) {
        for (size_t n = 0; n < size; ++n)
            pivot_row.set(n, n < pivot ? matrix[pivot][n] : std::conj(matrix[n][pivot]));
        const double scale = 1 / pivot_row.re[pivot];
        for (size_t row = 0; row < size; ++row)
            add_row(-scale * std::conj(pivot_row[row]), pivot_row, matrix[row], row + 1);
        for (size_t n = 0; n < pivot; ++n)
            matrix[pivot].set(n, scale * pivot_row[n]);
        matrix[pivot].set(pivot, -scale);
        for (size_t n = pivot + 1; n < size; ++n)
            matrix[n].set(pivot, scale * std::conj(pivot_row[n]));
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
void invert_hermitian(PreciseMatrix& matrix, size_t size, PreciseRow scratch) {
    HWY_DYNAMIC_DISPATCH(invert_hermitian_kernel)(matrix, size, scratch);
}

} // namespace gr::zakotfs::ofdm
#endif
