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

template <class V>
struct ComplexOf {
    V re;
    V im;
};
using Complex = ComplexOf<Real>;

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

template <class V>
HWY_INLINE ComplexOf<V> operator+(ComplexOf<V> a, ComplexOf<V> b) {
    return {a.re + b.re, a.im + b.im};
}
template <class V>
HWY_INLINE ComplexOf<V> operator-(ComplexOf<V> a, ComplexOf<V> b) {
    return {a.re - b.re, a.im - b.im};
}
template <class V>
HWY_INLINE ComplexOf<V> operator*(ComplexOf<V> a, V b) {
    return {a.re * b, a.im * b};
}
template <class V>
HWY_INLINE ComplexOf<V> operator*(ComplexOf<V> a, ComplexOf<V> b) {
    return {hn::NegMulAdd(a.im, b.im, a.re * b.re), hn::MulAdd(a.im, b.re, a.re * b.im)};
}
HWY_INLINE Complex conj(Complex a) { return {a.re, hn::Neg(a.im)}; }
HWY_INLINE Real norm(Complex a) { return hn::MulAdd(a.re, a.re, a.im * a.im); }
/// a b + c
template <class V>
HWY_INLINE ComplexOf<V> mul_add(ComplexOf<V> a, V b, ComplexOf<V> c) {
    return {hn::MulAdd(a.re, b, c.re), hn::MulAdd(a.im, b, c.im)};
}
/// `value` in the first `count` lanes, and zero in the rest.
HWY_INLINE Complex keep_first(Complex value, size_t count) {
    if (count >= width)
        return value;
    const auto mask = hn::FirstN(Tag(), count);
    return {hn::IfThenElseZero(mask, value.re), hn::IfThenElseZero(mask, value.im)};
}

/// Keeps a value that is used twice in a register. Left to itself, GCC loads it twice.
HWY_INLINE void hold([[maybe_unused]] Real& value) {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
    asm("" : "+v"(value.raw));
#endif
}
HWY_INLINE Complex held(Complex value) {
    hold(value.re);
    hold(value.im);
    return value;
}

// Shuffles across more than eight lanes cost more than they save.
inline constexpr size_t tile_lanes = 8;
using TileTag = hn::CappedTag<float, tile_lanes>;
using TileReal = hn::Vec<TileTag>;
inline constexpr size_t tile = hn::MaxLanes(TileTag());

/// Lane j of vector i changes places with lane i of vector j, in `tile` vectors.
template <class D = TileTag>
HWY_INLINE void transpose_tile([[maybe_unused]] hn::Vec<D>* rows) {
#if HWY_TARGET != HWY_SCALAR
    const D d;
    const hn::Repartition<double, D> pairs;
    for (hn::Vec<D>* v = rows; v < rows + tile; v += 4) {
        const auto ab_low = hn::BitCast(pairs, hn::InterleaveLower(d, v[0], v[1]));
        const auto ab_high = hn::BitCast(pairs, hn::InterleaveUpper(d, v[0], v[1]));
        const auto cd_low = hn::BitCast(pairs, hn::InterleaveLower(d, v[2], v[3]));
        const auto cd_high = hn::BitCast(pairs, hn::InterleaveUpper(d, v[2], v[3]));
        v[0] = hn::BitCast(d, hn::InterleaveLower(pairs, ab_low, cd_low));
        v[1] = hn::BitCast(d, hn::InterleaveUpper(pairs, ab_low, cd_low));
        v[2] = hn::BitCast(d, hn::InterleaveLower(pairs, ab_high, cd_high));
        v[3] = hn::BitCast(d, hn::InterleaveUpper(pairs, ab_high, cd_high));
    }
    if constexpr (hn::MaxLanes(d) == 8)
        for (size_t i = 0; i < 4; ++i) {
            const auto lower = hn::ConcatLowerLower(d, rows[i + 4], rows[i]);
            rows[i + 4] = hn::ConcatUpperUpper(d, rows[i + 4], rows[i]);
            rows[i] = lower;
        }
#endif
}

/// A sum of complex products. Its four parts are independent, which hides the adder's latency.
struct ProductSum {
    Real rr, ii, ri, ir;

    HWY_INLINE ProductSum() : rr(hn::Zero(Tag())), ii(rr), ri(rr), ir(rr) {}
    HWY_INLINE void add(Complex a, Complex b) {
        a = held(a);
        b = held(b);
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
