// Complex arithmetic on Highway vectors. Included once for each instruction set.
#if defined(ZAKOTFS_COMPLEX_VECTOR_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ZAKOTFS_COMPLEX_VECTOR_INL_H
#undef ZAKOTFS_COMPLEX_VECTOR_INL_H
#else
#define ZAKOTFS_COMPLEX_VECTOR_INL_H
#endif

#include "core/kernels/planar.h"

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::zakotfs::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::CappedTag<float, lanes>;
using Real = hn::Vec<Tag>;
inline constexpr size_t width = hn::MaxLanes(Tag());

struct Complex {
    Real re;
    Real im;
};

HWY_INLINE Real splat(float value) { return hn::Set(Tag(), value); }
HWY_INLINE Real load(const float* from) { return hn::LoadU(Tag(), from); }
HWY_INLINE void store(Real value, float* to) { hn::StoreU(value, Tag(), to); }
HWY_INLINE float total(Real value) { return hn::GetLane(hn::SumOfLanes(Tag(), value)); }

HWY_INLINE Complex zero() { return {hn::Zero(Tag()), hn::Zero(Tag())}; }
HWY_INLINE Complex splat(Sample value) { return {splat(value.real()), splat(value.imag())}; }
HWY_INLINE Complex load(Planar from) { return {load(from.re), load(from.im)}; }
HWY_INLINE Sample total(Complex value) { return {total(value.re), total(value.im)}; }
HWY_INLINE void store(Complex value, Planar to) {
    store(value.re, to.re);
    store(value.im, to.im);
}
HWY_INLINE Complex load(const Sample* from) {
    Complex value;
    hn::LoadInterleaved2(Tag(), reinterpret_cast<const float*>(from), value.re, value.im);
    return value;
}
HWY_INLINE void store(Complex value, Sample* to) {
    hn::StoreInterleaved2(value.re, value.im, Tag(), reinterpret_cast<float*>(to));
}

/// From and to a value of all lanes, as in planar.h.
HWY_INLINE Complex get(const float* value) { return {load(value), load(value + lanes)}; }
HWY_INLINE void put(Complex value, float* to) { store(value, Planar{to, to + lanes}); }

HWY_INLINE Complex operator+(Complex a, Complex b) { return {a.re + b.re, a.im + b.im}; }
HWY_INLINE Complex operator-(Complex a, Complex b) { return {a.re - b.re, a.im - b.im}; }
HWY_INLINE Complex operator*(Complex a, Real b) { return {a.re * b, a.im * b}; }
HWY_INLINE Complex operator*(Complex a, Complex b) {
    return {hn::NegMulAdd(a.im, b.im, a.re * b.re), hn::MulAdd(a.im, b.re, a.re * b.im)};
}
HWY_INLINE Complex conj(Complex a) { return {a.re, hn::Neg(a.im)}; }
HWY_INLINE Real norm(Complex a) { return hn::MulAdd(a.re, a.re, a.im * a.im); }
/// a b + c
HWY_INLINE Complex mul_add(Complex a, Real b, Complex c) {
    return {hn::MulAdd(a.re, b, c.re), hn::MulAdd(a.im, b, c.im)};
}
/// `value` in the first `count` lanes, and zero in the rest.
HWY_INLINE Complex keep_first(Complex value, size_t count) {
    if (count >= width)
        return value;
    const auto mask = hn::FirstN(Tag(), count);
    return {hn::IfThenElseZero(mask, value.re), hn::IfThenElseZero(mask, value.im)};
}

/// A sum of complex products. Its four parts are independent, which hides the adder's latency.
struct ProductSum {
    Real rr, ii, ri, ir;

    HWY_INLINE ProductSum() : rr(hn::Zero(Tag())), ii(rr), ri(rr), ir(rr) {}
    HWY_INLINE void add(Complex a, Complex b) {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
        // Each part is used twice. Left to itself, GCC also loads it twice.
        asm("" : "+v"(a.re.raw), "+v"(a.im.raw));
        asm("" : "+v"(b.re.raw), "+v"(b.im.raw));
#endif
        rr = hn::MulAdd(a.re, b.re, rr);
        ii = hn::MulAdd(a.im, b.im, ii);
        ri = hn::MulAdd(a.re, b.im, ri);
        ir = hn::MulAdd(a.im, b.re, ir);
    }
    /// The sum of a b.
    HWY_INLINE Complex plain() const { return {rr - ii, ri + ir}; }
    /// The sum of conj(a) b.
    HWY_INLINE Complex conjugated() const { return {rr + ii, ri - ir}; }
};

} // namespace gr::zakotfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
