// Plain loops, which the compiler vectorizes once for each instruction set.

#include "core/nr/bit_kernels.h"

#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/nr/bit_kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::zakotfs::nr::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

void flip(const uint8_t* HWY_RESTRICT bits, const float* values, size_t count, float* out) {
#pragma GCC ivdep
    for (size_t i = 0; i < count; ++i) {
        uint32_t word = 0;
        std::memcpy(&word, values + i, sizeof word);
        word ^= uint32_t{bits[i]} << 31;
        std::memcpy(out + i, &word, sizeof word);
    }
}

template <class D>
HWY_INLINE auto bounded(D d, hn::Vec<D> value, float limit) {
    return hn::Clamp(hn::IfThenZeroElse(hn::IsNaN(value), value), hn::Set(d, -limit),
                     hn::Set(d, limit));
}

template <class Step>
HWY_INLINE void for_each_float(size_t count, Step step) {
    const hn::ScalableTag<float> whole;
    size_t i = 0;
    for (; i + hn::Lanes(whole) <= count; i += hn::Lanes(whole))
        step(whole, i);
    for (; i < count; ++i)
        step(hn::CappedTag<float, 1>(), i);
}

void round_to_bytes(const float* llr, size_t count, float scale, float limit, int8_t* out) {
    for_each_float(count, [=](auto d, size_t i) HWY_ATTR {
        const hn::Rebind<int8_t, decltype(d)> bytes;
        const auto value = bounded(d, hn::Mul(hn::LoadU(d, llr + i), hn::Set(d, scale)), limit);
        hn::StoreU(hn::DemoteTo(bytes, hn::NearestInt(value)), bytes, out + i);
    });
}

void bound(float* llr, size_t count, float limit) {
    for_each_float(count, [=](auto d, size_t i) HWY_ATTR {
        hn::StoreU(bounded(d, hn::LoadU(d, llr + i), limit), d, llr + i);
    });
}

template <bool Forward, size_t Qm, class T>
void transpose(const T* HWY_RESTRICT in, size_t symbols, T* HWY_RESTRICT out) {
#pragma GCC ivdep
    for (size_t j = 0; j < symbols; ++j)
        for (size_t i = 0; i < Qm; ++i)
            out[Forward ? j * Qm + i : i * symbols + j] =
                in[Forward ? i * symbols + j : j * Qm + i];
}

template <bool Forward, class T>
void permute(const T* in, size_t count, int qm, T* out) {
    switch (qm) {
    case 2:
        return transpose<Forward, 2>(in, count / 2, out);
    case 4:
        return transpose<Forward, 4>(in, count / 4, out);
    case 6:
        return transpose<Forward, 6>(in, count / 6, out);
    default:
        return transpose<Forward, 8>(in, count / 8, out);
    }
}

void interleave_bytes(const uint8_t* in, size_t count, int qm, uint8_t* out) {
    permute<true>(in, count, qm, out);
}
void interleave_floats(const float* in, size_t count, int qm, float* out) {
    permute<true>(in, count, qm, out);
}
void deinterleave_bytes(const int8_t* in, size_t count, int qm, int8_t* out) {
    permute<false>(in, count, qm, out);
}
void deinterleave_floats(const float* in, size_t count, int qm, float* out) {
    permute<false>(in, count, qm, out);
}

} // namespace gr::zakotfs::nr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::zakotfs::nr {

HWY_EXPORT(flip);
HWY_EXPORT(round_to_bytes);
HWY_EXPORT(bound);
HWY_EXPORT(interleave_bytes);
HWY_EXPORT(interleave_floats);
HWY_EXPORT(deinterleave_bytes);
HWY_EXPORT(deinterleave_floats);

void flip_signs(const uint8_t* bits, Span<const float> values, float* out) {
    HWY_DYNAMIC_DISPATCH(flip)(bits, values.data(), values.size(), out);
}

void quantize(Span<const float> llr, float scale, float limit, int8_t* out) {
    HWY_DYNAMIC_DISPATCH(round_to_bytes)(llr.data(), llr.size(), scale, limit, out);
}

void make_finite(Span<float> llr, float limit) {
    HWY_DYNAMIC_DISPATCH(bound)(llr.data(), llr.size(), limit);
}

void interleave(Span<const uint8_t> in, int qm, uint8_t* out) {
    HWY_DYNAMIC_DISPATCH(interleave_bytes)(in.data(), in.size(), qm, out);
}

void interleave(Span<const float> in, int qm, float* out) {
    HWY_DYNAMIC_DISPATCH(interleave_floats)(in.data(), in.size(), qm, out);
}

void deinterleave(Span<const int8_t> in, int qm, int8_t* out) {
    HWY_DYNAMIC_DISPATCH(deinterleave_bytes)(in.data(), in.size(), qm, out);
}

void deinterleave(Span<const float> in, int qm, float* out) {
    HWY_DYNAMIC_DISPATCH(deinterleave_floats)(in.data(), in.size(), qm, out);
}

} // namespace gr::zakotfs::nr
#endif
