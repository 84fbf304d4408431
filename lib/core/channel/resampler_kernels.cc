#include "core/channel/resampler_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/channel/resampler_kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::zakotfs::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

#if HWY_TARGET == HWY_SCALAR
template <class D, class V>
HWY_INLINE void store_sums(D, V re, V im, Sample& out) {
    out = {hn::GetLane(re), hn::GetLane(im)};
}
#else
template <class D, class V>
HWY_INLINE void store_sum_of_pairs(D d, V pairs, Sample& out) {
    if constexpr (hn::MaxLanes(D()) == 2) {
        hn::StoreU(pairs, d, reinterpret_cast<float*>(&out));
    } else {
        const hn::Half<D> half;
        store_sum_of_pairs(half, hn::Add(hn::LowerHalf(half, pairs), hn::UpperHalf(half, pairs)),
                           out);
    }
}

/// Sums the lanes of both parts at once, in half the shuffles of one after the other.
template <class D, class V>
HWY_INLINE void store_sums(D d, V re, V im, Sample& out) {
    store_sum_of_pairs(d, hn::Add(hn::OddEven(im, re), hn::Reverse2(d, hn::OddEven(re, im))), out);
}
#endif

size_t interpolate_stream_kernel(const PolyphaseBank& bank, const float* real, const float* imag,
                                 FixedTime step, FixedTime limit, FixedTime& next,
                                 Span<Sample> out) {
    const hn::CappedTag<float, 16> d;
    const auto [table, taps, phase_bits] = bank;
    FixedTime time = next;
    size_t count = 0;
    for (; time < limit && count < out.size(); time += step) {
        const float* filter = table + 2 * taps * (time.fraction >> (64 - phase_bits));
        const auto between = static_cast<int32_t>((time.fraction << phase_bits) >> 40);
        const auto weight = hn::Set(d, static_cast<float>(between) * 0x1p-24f);
        auto re = hn::Zero(d), im = hn::Zero(d);
        for (size_t k = 0; k < taps; k += hn::Lanes(d)) {
            const auto tap =
                hn::MulAdd(weight, hn::Load(d, filter + taps + k), hn::Load(d, filter + k));
            re = hn::MulAdd(tap, hn::LoadU(d, real + time.whole + k), re);
            im = hn::MulAdd(tap, hn::LoadU(d, imag + time.whole + k), im);
        }
        store_sums(d, re, im, out[count++]);
    }
    next = time;
    return count;
}

} // namespace gr::zakotfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::zakotfs {

HWY_EXPORT(interpolate_stream_kernel);

size_t interpolate_stream(const PolyphaseBank& bank, const float* real, const float* imag,
                          FixedTime step, FixedTime limit, FixedTime& next, Span<Sample> out) {
    return HWY_DYNAMIC_DISPATCH(interpolate_stream_kernel)(bank, real, imag, step, limit, next,
                                                           out);
}

} // namespace gr::zakotfs
#endif
