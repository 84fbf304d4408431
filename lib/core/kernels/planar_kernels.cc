#include "core/kernels/planar_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/planar_kernels.cc"
#include <hwy/foreach_target.h>

#include "core/kernels/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::zakotfs::HWY_NAMESPACE {

template <size_t Vectors>
HWY_INLINE void combine_vectors(const float* basis, size_t stride, Span<const Sample> coefficients,
                                Planar out) {
    Complex sums[Vectors];
    for (Complex& sum : sums)
        sum = zero();
    for (const Sample coefficient : coefficients) {
        for (size_t v = 0; v < Vectors; ++v)
            sums[v] = mul_add(splat(coefficient), load(basis + v * width), sums[v]);
        basis += stride;
    }
    for (size_t v = 0; v < Vectors; ++v)
        store(sums[v], out + v * width);
}

void combine(const float* basis, size_t stride, Span<const Sample> coefficients, Planar out,
             size_t count) {
    size_t n = 0;
    for (; n + 4 * width <= count; n += 4 * width)
        combine_vectors<4>(basis + n, stride, coefficients, out + n);
    for (; n < count; n += width)
        combine_vectors<1>(basis + n, stride, coefficients, out + n);
}

template <size_t Rows>
HWY_INLINE void project_rows(const float* basis, size_t stride, Planar in, size_t count,
                             Sample* coefficients) {
    Complex sums[Rows];
    for (Complex& sum : sums)
        sum = zero();
    for (size_t n = 0; n < count; n += width) {
        const Complex value = load(in + n);
        for (size_t row = 0; row < Rows; ++row)
            sums[row] = mul_add(value, load(basis + row * stride + n), sums[row]);
    }
    for (size_t row = 0; row < Rows; ++row)
        coefficients[row] = total(sums[row]);
}

void project(const float* basis, size_t stride, Planar in, size_t count,
             Span<Sample> coefficients) {
    size_t j = 0;
    for (; j + 4 <= coefficients.size(); j += 4)
        project_rows<4>(basis + j * stride, stride, in, count, &coefficients[j]);
    for (; j < coefficients.size(); ++j)
        project_rows<1>(basis + j * stride, stride, in, count, &coefficients[j]);
}

void add_products(Planar a, Planar b, Planar out, size_t count) {
    for (size_t n = 0; n < count; n += width)
        store(load(out + n) + load(a + n) * load(b + n), out + n);
}

void conjugate_products(Planar a, Planar b, Planar out, size_t count) {
    for (size_t n = 0; n < count; n += width)
        store(conj(load(a + n)) * load(b + n), out + n);
}

void add_planar(Planar in, Sample gain, Planar out, size_t count) {
    for (size_t n = 0; n < count; n += width)
        store(load(out + n) + load(in + n) * splat(gain), out + n);
}

} // namespace gr::zakotfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::zakotfs {

HWY_EXPORT(combine);
HWY_EXPORT(project);
HWY_EXPORT(add_products);
HWY_EXPORT(conjugate_products);
HWY_EXPORT(add_planar);

void combine(const float* basis, size_t stride, Span<const Sample> coefficients, Planar out,
             size_t count) {
    HWY_DYNAMIC_DISPATCH(combine)(basis, stride, coefficients, out, count);
}
void project(const float* basis, size_t stride, Planar in, size_t count,
             Span<Sample> coefficients) {
    HWY_DYNAMIC_DISPATCH(project)(basis, stride, in, count, coefficients);
}
void add_products(Planar a, Planar b, Planar out, size_t count) {
    HWY_DYNAMIC_DISPATCH(add_products)(a, b, out, count);
}
void conjugate_products(Planar a, Planar b, Planar out, size_t count) {
    HWY_DYNAMIC_DISPATCH(conjugate_products)(a, b, out, count);
}
void add_scaled(Planar in, Sample gain, Planar out, size_t count) {
    HWY_DYNAMIC_DISPATCH(add_planar)(in, gain, out, count);
}

} // namespace gr::zakotfs
#endif
