#include "core/waveforms/zak/stepped_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/waveforms/zak/stepped_kernels.cc"
#include <hwy/foreach_target.h>

#include "core/kernels/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::zakotfs::HWY_NAMESPACE {

/// Two vectors of the sums over i < count of factor(i) in[i + lane].
template <class Factor>
HWY_INLINE void slide(const Factor& factor, size_t count, Planar in, ProductSum& low,
                      ProductSum& high) {
    // A load that straddles two cache lines is the bottleneck, so each serves both sums.
    for (size_t phase = 0; phase < std::min(width, count); ++phase) {
        Complex values = load(in + phase);
        for (size_t i = phase; i < count; i += width) {
            const Complex weight = splat(factor(i));
            low.add(values, weight);
            values = load(in + (i + width));
            high.add(values, weight);
        }
    }
}

void filter_in_steps(const Steps& steps, const Sample* gains, Planar in, Planar out) {
    for (size_t step = 0, n = 0; step < steps.count; ++step, gains += steps.pitch)
        for (const size_t end = n + steps.length; n < end; n += 2 * width) {
            ProductSum low, high;
            slide([gains](size_t m) { return gains[m]; }, steps.taps, in + n, low, high);
            store(low.plain(), out + n);
            store(high.plain(), out + (n + width));
        }
}

void correlate_in_steps(const Steps& steps, Planar in, Planar out, Sample* gains) {
    for (size_t step = 0; step < steps.count; ++step, gains += steps.pitch) {
        const Planar part = out + step * steps.length;
        for (size_t m = 0; m < steps.taps; m += 2 * width) {
            ProductSum low, high;
            slide([part](size_t n) { return part[n]; }, steps.length,
                  in + (step * steps.length + m), low, high);
            store(low.conjugated(), gains + m);
            store(high.conjugated(), gains + m + width);
        }
    }
}

} // namespace gr::zakotfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::zakotfs {

HWY_EXPORT(filter_in_steps);
HWY_EXPORT(correlate_in_steps);

void filter_in_steps(const Steps& steps, const Sample* gains, Planar in, Planar out) {
    HWY_DYNAMIC_DISPATCH(filter_in_steps)(steps, gains, in, out);
}
void correlate_in_steps(const Steps& steps, Planar in, Planar out, Sample* gains) {
    HWY_DYNAMIC_DISPATCH(correlate_in_steps)(steps, in, out, gains);
}

} // namespace gr::zakotfs
#endif
