#include "core/waveforms/generic/generic_kernels.h"

#include "core/kernels/vector_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/waveforms/generic/generic_kernels.cc"
#include <hwy/foreach_target.h>

#include "core/kernels/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::zakotfs::HWY_NAMESPACE {

using generic::Run;
using generic::Tracks;

/// to += weights x from, or conj(weights) x from. It works on the interleaved values as they lie,
/// since separating their parts would cost more than the arithmetic.
template <bool conjugate>
HWY_INLINE void add_diagonal(const Sample* weights, const Sample* from, Sample* to, size_t length) {
    size_t n = 0;
#if HWY_TARGET != HWY_SCALAR
    const float sign = conjugate ? -1 : 1;
    const Real signs = hn::OddEven(splat(sign), splat(-sign));
    for (; n + width / 2 <= length; n += width / 2) {
        const Real weight = load(floats(weights + n)), value = load(floats(from + n));
        const Real sum = hn::MulAdd(hn::DupEven(weight), value, load(floats(to + n)));
        const Real crossed = hn::Reverse2(Tag(), value) * signs;
        store(hn::MulAdd(hn::DupOdd(weight), crossed, sum), floats(to + n));
    }
#endif
    for (; n < length; ++n)
        to[n] += (conjugate ? std::conj(weights[n]) : weights[n]) * from[n];
}

void add_runs_kernel(Span<const Run> runs, const Sample* weights, const Sample* in, Sample* out) {
    for (const Run run : runs) {
        const Sample* from = in + run.column;
        Sample* to = out + run.row;
        if (run.length == 1) { // a transposition is all such runs
            *to += *weights * *from;
        } else if (run.diagonal) {
            add_diagonal<false>(weights, from, to, run.length);
        } else {
            size_t n = 0;
            for (const Complex value = splat(*from); n + width <= run.length; n += width)
                store(load(to + n) + load(weights + n) * value, to + n);
            for (; n < run.length; ++n)
                to[n] += weights[n] * *from;
        }
        weights += run.length;
    }
}

void add_runs_adjoint_kernel(Span<const Run> runs, const Sample* weights, const Sample* in,
                             Sample* out) {
    for (const Run run : runs) {
        const Sample* from = in + run.row;
        Sample* to = out + run.column;
        if (run.length == 1) {
            *to += std::conj(*weights) * *from;
        } else if (run.diagonal) {
            add_diagonal<true>(weights, from, to, run.length);
        } else {
            ProductSum sum;
            size_t n = 0;
            for (; n + width <= run.length; n += width)
                sum.add(load(weights + n), load(from + n));
            *to += total(sum.conjugated());
            for (; n < run.length; ++n)
                *to += std::conj(weights[n]) * from[n];
        }
        weights += run.length;
    }
}

void apply_tracks_kernel(const Tracks& given, Planar in, Planar out) {
    const Tracks channel = given; // a copy, which the stores cannot alias
    const auto stride = static_cast<ptrdiff_t>(channel.stride);
    for (size_t n = 0; n < channel.chips; n += width) {
        ProductSum sum;
        Planar gain = channel.gains + n, value = in - channel.first + n;
        for (size_t i = 0; i < channel.count; ++i, gain = gain + stride, value = value - 1)
            sum.add(load(gain), load(value));
        store(sum.plain(), out + n);
    }
}

void add_tracks_adjoint_kernel(const Tracks& given, Planar in, Planar out) {
    const Tracks channel = given;
    const auto stride = static_cast<ptrdiff_t>(channel.stride);
    for (size_t n = 0; n < channel.chips; n += width) {
        ProductSum sum;
        Planar gain = channel.gains + channel.first + n, value = in + channel.first + n;
        for (size_t i = 0; i < channel.count; ++i, gain = gain + (stride + 1), value = value + 1)
            sum.add(load(gain), load(value));
        store(load(out + n) + sum.conjugated(), out + n);
    }
}

void weighted_gram_kernel(const PlanarRows& rows, size_t count, const float* weights, size_t length,
                          Sample* gram) {
    // Blocks of this length keep all rows in the second-level cache.
    constexpr size_t stretch = 384;
    std::fill_n(gram, count * count, Sample());
    for (size_t start = 0; start < length; start += stretch) {
        const size_t end = std::min(start + stretch, length);
        for (size_t i = 0; i < count; ++i) {
            const Planar own = rows[i];
            for (size_t j = 0; j <= i; j += 2) {
                const Planar near = rows[j], far = rows[j + 1];
                ProductSum first, second;
                for (size_t n = start; n < end; n += width) {
                    const Complex shared = load(own + n) * load(weights + n);
                    first.add(shared, load(near + n));
                    second.add(shared, load(far + n));
                }
                gram[i * count + j] += total(first.conjugated());
                if (j < i)
                    gram[i * count + j + 1] += total(second.conjugated());
            }
        }
    }
}

void weighted_products_kernel(const PlanarRows& rows, const float* weights, Planar values,
                              Span<Sample> sums) {
    for (size_t i = 0; i < sums.size(); ++i) {
        const Planar row = rows[i];
        ProductSum sum;
        for (size_t n = 0; n < rows.size(); n += width)
            sum.add(load(row + n) * load(weights + n), load(values + n));
        sums[i] = total(sum.conjugated());
    }
}

} // namespace gr::zakotfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::zakotfs {

HWY_EXPORT(add_runs_kernel);
HWY_EXPORT(add_runs_adjoint_kernel);
HWY_EXPORT(apply_tracks_kernel);
HWY_EXPORT(add_tracks_adjoint_kernel);
HWY_EXPORT(weighted_gram_kernel);
HWY_EXPORT(weighted_products_kernel);

void generic::add_runs(Span<const Run> runs, const Sample* weights, const Sample* in, Sample* out) {
    HWY_DYNAMIC_DISPATCH(add_runs_kernel)(runs, weights, in, out);
}
void generic::add_runs_adjoint(Span<const Run> runs, const Sample* weights, const Sample* in,
                               Sample* out) {
    HWY_DYNAMIC_DISPATCH(add_runs_adjoint_kernel)(runs, weights, in, out);
}
void generic::apply_tracks(const Tracks& channel, Planar in, Planar out) {
    HWY_DYNAMIC_DISPATCH(apply_tracks_kernel)(channel, in, out);
}
void generic::add_tracks_adjoint(const Tracks& channel, Planar in, Planar out) {
    HWY_DYNAMIC_DISPATCH(add_tracks_adjoint_kernel)(channel, in, out);
}
void generic::weighted_gram(const PlanarRows& rows, size_t count, const float* weights,
                            size_t length, Sample* gram) {
    HWY_DYNAMIC_DISPATCH(weighted_gram_kernel)(rows, count, weights, length, gram);
}
void generic::weighted_products(const PlanarRows& rows, const float* weights, Planar values,
                                Span<Sample> sums) {
    HWY_DYNAMIC_DISPATCH(weighted_products_kernel)(rows, weights, values, sums);
}

} // namespace gr::zakotfs
#endif
