#include "sim_air/sample_kernels.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sim_air/sample_kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::zakotfs::sim::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::CappedTag<float, 16>;
using OneFloat = hn::CappedTag<float, 1>;

/// Converts whole vectors from part `first` on, and returns the first part that is left.
template <class D>
HWY_INLINE size_t round_parts(D d, const float* in, size_t first, size_t parts, int16_t* out) {
    const hn::Rebind<int16_t, D> words;
    const auto highest = hn::Set(d, full_scale), lowest = hn::Set(d, -full_scale - 1);
    for (; first + hn::Lanes(d) <= parts; first += hn::Lanes(d)) {
        const auto value = hn::LoadU(d, in + first) * highest;
        const auto clipped = hn::IfThenElse(value > lowest, hn::Min(value, highest), lowest);
        hn::StoreU(hn::DemoteTo(words, hn::NearestInt(clipped)), words, out + first);
    }
    return first;
}

void quantize(const Sample* samples, size_t count, Word* words) {
    const auto* in = reinterpret_cast<const float*>(samples);
    auto* out = reinterpret_cast<int16_t*>(words);
    round_parts(OneFloat(), in, round_parts(Floats(), in, 0, 2 * count, out), 2 * count, out);
}

void dequantize(const Word* words, size_t count, Sample* samples) {
    const auto* in = reinterpret_cast<const int16_t*>(words);
    auto* out = reinterpret_cast<float*>(samples);
    // The compiler vectorizes this loop for each instruction set.
    for (size_t part = 0; part < 2 * count; ++part)
        out[part] = static_cast<float>(in[part]) * (1 / full_scale);
}

void add_mixed(const Sample* in, size_t count, std::complex<double> mixer, double turns,
               Sample* out) {
    // The oscillator is a table for one run, times a phasor that steps from run to run.
    constexpr size_t run = 64;
    const auto turn = std::polar(1.0, 2 * M_PI * (turns - std::floor(turns)));
    float cosines[run], sines[run];
    std::complex<double> whole_run = 1;
    for (size_t n = 0; n < run; ++n, whole_run *= turn) {
        cosines[n] = static_cast<float>(whole_run.real());
        sines[n] = static_cast<float>(whole_run.imag());
    }
    const Floats d;
    size_t first = 0;
    for (; first + run <= count; first += run, mixer *= whole_run) {
        const Sample start(mixer);
        const auto start_re = hn::Set(d, start.real()), start_im = hn::Set(d, start.imag());
        for (size_t n = 0; n < run; n += hn::Lanes(d)) {
            const auto cosine = hn::LoadU(d, cosines + n), sine = hn::LoadU(d, sines + n);
            const auto lo_re = hn::NegMulAdd(start_im, sine, start_re * cosine);
            const auto lo_im = hn::MulAdd(start_im, cosine, start_re * sine);
            auto* sum = reinterpret_cast<float*>(out + first + n);
            hn::Vec<Floats> re, im, sum_re, sum_im;
            hn::LoadInterleaved2(d, reinterpret_cast<const float*>(in + first + n), re, im);
            hn::LoadInterleaved2(d, sum, sum_re, sum_im);
            hn::StoreInterleaved2(hn::NegMulAdd(im, lo_im, hn::MulAdd(re, lo_re, sum_re)),
                                  hn::MulAdd(im, lo_re, hn::MulAdd(re, lo_im, sum_im)), d, sum);
        }
    }
    for (size_t n = 0; first + n < count; ++n)
        out[first + n] += in[first + n] * (Sample(mixer) * Sample(cosines[n], sines[n]));
}

} // namespace gr::zakotfs::sim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::zakotfs::sim {

HWY_EXPORT(quantize);
HWY_EXPORT(dequantize);
HWY_EXPORT(add_mixed);

void quantize(const Sample* samples, size_t count, Word* words) {
    HWY_DYNAMIC_DISPATCH(quantize)(samples, count, words);
}
void dequantize(const Word* words, size_t count, Sample* samples) {
    HWY_DYNAMIC_DISPATCH(dequantize)(words, count, samples);
}
void add_mixed(const Sample* in, size_t count, std::complex<double> mixer, double turns,
               Sample* out) {
    HWY_DYNAMIC_DISPATCH(add_mixed)(in, count, mixer, turns, out);
}

} // namespace gr::zakotfs::sim
#endif
