#include "core/kernels/band_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/band_kernels.cc"
#include <hwy/foreach_target.h>

#include "core/kernels/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::zakotfs::HWY_NAMESPACE {

void subtract_product(const BandMatrix& matrix, Planar in, Planar out) {
    const auto stride = static_cast<ptrdiff_t>(matrix.stride());
    for (size_t n = 0; n < matrix.size(); n += width) {
        ProductSum sum;
        // A row meets each diagonal one column earlier.
        Planar entry = matrix.diagonal(0) - matrix.first() + n, value = in - matrix.first() + n;
        for (size_t i = 0; i < matrix.count(); ++i, entry = entry + (stride - 1), value = value - 1)
            sum.add(load(entry), load(value));
        store(load(out + n) - sum.plain(), out + n);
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

HWY_EXPORT(subtract_product);
HWY_EXPORT(interpolate_blocks);

void subtract_product(const BandMatrix& matrix, Planar in, Planar out) {
    HWY_DYNAMIC_DISPATCH(subtract_product)(matrix, in, out);
}
void interpolate_blocks(const Sample* coarse, size_t blocks, Planar out) {
    HWY_DYNAMIC_DISPATCH(interpolate_blocks)(coarse, blocks, out);
}

} // namespace gr::zakotfs
#endif
