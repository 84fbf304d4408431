#include "core/kernels/band_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/band_kernels.cc"
#include <hwy/foreach_target.h>

#include "core/kernels/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::zakotfs::HWY_NAMESPACE {

template <bool Adjoint>
HWY_INLINE float apply_band(const BandMatrix& matrix, Planar in, float gain, float keep,
                            Planar out) {
    const size_t size = matrix.size(), count = matrix.count();
    const auto stride = static_cast<ptrdiff_t>(matrix.stride());
    // A row meets each diagonal one column earlier; a column meets each one row later.
    const Planar entries = matrix.diagonal(0) - (Adjoint ? 0 : matrix.first());
    const Planar values = in + (Adjoint ? matrix.first() : -matrix.first());
    Real energy = splat(0.0F);
    for (size_t n = 0; n < size; n += width) {
        ProductSum sum;
        Planar entry = entries + n, value = values + n;
        for (size_t i = 0; i < count; ++i) {
            sum.add(load(entry), load(value));
            entry = entry + (Adjoint ? stride : stride - 1);
            value = value + (Adjoint ? 1 : -1);
        }
        Complex result = (Adjoint ? sum.conjugated() : sum.plain()) * splat(gain);
        if (keep != 0)
            result = mul_add(load(out + n), splat(keep), result);
        result = keep_first(result, size - n);
        store(result, out + n);
        energy = energy + norm(result);
    }
    return total(energy);
}

float apply(const BandMatrix& matrix, Planar in, float gain, float keep, Planar out) {
    return apply_band<false>(matrix, in, gain, keep, out);
}

float apply_adjoint(const BandMatrix& matrix, Planar in, float gain, float keep, Planar out) {
    return apply_band<true>(matrix, in, gain, keep, out);
}

void gram(const BandMatrix& matrix, const BandMatrix& out) {
    const size_t size = matrix.size(), count = matrix.count(), stride = matrix.stride();
    const Planar first = matrix.diagonal(0);
    for (size_t j = 0; j < size; j += width)
        for (size_t e = 0; e < count; ++e) {
            ProductSum sum;
            Planar later = first + (j + e), own = first + (e * stride + j);
            for (size_t i = e; i < count; ++i) {
                sum.add(load(later), load(own));
                later = later + stride;
                own = own + stride;
            }
            store(keep_first(sum.conjugated(), size - j), out.diagonal(e) + j);
        }
}

void interpolate_blocks(const Sample* coarse, size_t blocks, Planar out) {
    for (size_t lane = 0; lane < lanes; lane += width) {
        const Real u = hn::Iota(Tag(), static_cast<float>(lane)) * splat(1.0F / lanes);
        const Real before = u + splat(1.0F), after = u - splat(1.0F), beyond = u - splat(2.0F);
        const Real weights[4] = {
            u * after * beyond * splat(-1.0F / 6), before * after * beyond * splat(0.5F),
            before * u * beyond * splat(-0.5F), before * u * after * splat(1.0F / 6)};
        for (size_t block = 0; block < blocks; ++block) {
            Complex sum = splat(coarse[block]) * weights[0];
            for (size_t point = 1; point < 4; ++point)
                sum = mul_add(splat(coarse[block + point]), weights[point], sum);
            store(sum, out + (block * lanes + lane));
        }
    }
}

} // namespace gr::zakotfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::zakotfs {

HWY_EXPORT(apply);
HWY_EXPORT(apply_adjoint);
HWY_EXPORT(gram);
HWY_EXPORT(interpolate_blocks);

float apply(const BandMatrix& matrix, Planar in, float gain, float keep, Planar out) {
    return HWY_DYNAMIC_DISPATCH(apply)(matrix, in, gain, keep, out);
}
float apply_adjoint(const BandMatrix& matrix, Planar in, float gain, float keep, Planar out) {
    return HWY_DYNAMIC_DISPATCH(apply_adjoint)(matrix, in, gain, keep, out);
}
void gram(const BandMatrix& matrix, const BandMatrix& out) {
    HWY_DYNAMIC_DISPATCH(gram)(matrix, out);
}
void interpolate_blocks(const Sample* coarse, size_t blocks, Planar out) {
    HWY_DYNAMIC_DISPATCH(interpolate_blocks)(coarse, blocks, out);
}

} // namespace gr::zakotfs
#endif
