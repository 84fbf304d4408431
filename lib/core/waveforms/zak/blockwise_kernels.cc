#include "core/waveforms/zak/blockwise_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/waveforms/zak/blockwise_kernels.cc"
#include <hwy/foreach_target.h>

#include "core/kernels/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::zakotfs::HWY_NAMESPACE {

/// Turns two vectors of interleaved samples into real and imaginary parts, or back. The samples end
/// up out of order, which spares the slow shuffles across a vector's halves.
HWY_INLINE Complex exchange_parts(Complex pair) {
#if HWY_TARGET == HWY_SCALAR
    return pair;
#else
    return {hn::OddEven(hn::DupEven(pair.im), pair.re), hn::OddEven(pair.im, hn::DupOdd(pair.re))};
#endif
}

HWY_INLINE Complex load_unordered(const float* from) {
    return exchange_parts({load(from), load(from + width)});
}

float equalize_bins(const Sample* gains, Span<const float> weights, const float* spectrum,
                    float noise, Sample* values, size_t count) {
    const auto* const h = reinterpret_cast<const float*>(gains);
    auto* const y = reinterpret_cast<float*>(values);
    Real error = splat(0.0F);
    for (size_t i = 0; i < 2 * count; i += 2 * width) {
        const Real floor = splat(noise) * load_unordered(spectrum + i).re;
        Real power = floor;
        Complex matched = zero();
        for (size_t a = 0, n = i; a < weights.size(); ++a, n += 2 * count) {
            const Complex gain = load_unordered(h + n);
            power = hn::MulAdd(norm(gain), splat(weights[a]), power);
            matched = mul_add(conj(gain) * load_unordered(y + n), splat(weights[a]), matched);
        }
        const Real scale = splat(1.0F) / power;
        store(exchange_parts(matched * scale), Planar{y + i, y + i + width});
        error = hn::MulAdd(floor, scale, error);
    }
    return total(error);
}

} // namespace gr::zakotfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::zakotfs {

HWY_EXPORT(equalize_bins);

float equalize_bins(const Sample* gains, Span<const float> weights, const float* spectrum,
                    float noise, Sample* values, size_t count) {
    return HWY_DYNAMIC_DISPATCH(equalize_bins)(gains, weights, spectrum, noise, values, count);
}

} // namespace gr::zakotfs
#endif
