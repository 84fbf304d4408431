#include "core/kernels/lane_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/lane_kernels.cc"
#include <hwy/foreach_target.h>

#include "core/kernels/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::zakotfs::HWY_NAMESPACE {

void gather_lanes(const float* from, const ptrdiff_t* starts, size_t count, float* out,
                  size_t stride) {
    for (size_t n = 0; count < tile && n < count; ++n)
        for (size_t lane = 0; lane < lanes; ++lane)
            out[n * stride + lane] = (from + starts[lane])[n];
    for (size_t done = 0; count >= tile && done < count; done += tile)
        for (size_t lane = 0; lane < lanes; lane += tile) {
            const size_t n = std::min(done, count - tile);
            TileReal rows[tile];
            for (size_t i = 0; i < tile; ++i)
                rows[i] = hn::LoadU(TileTag(), from + starts[lane + i] + n);
            transpose_tile(rows);
            for (size_t i = 0; i < tile; ++i)
                hn::Store(rows[i], TileTag(), out + (n + i) * stride + lane);
        }
}

void scatter_lanes(const float* in, size_t used, const ptrdiff_t* starts, size_t count, float* to) {
    for (size_t n = 0; count < tile && n < count; ++n)
        for (size_t lane = 0; lane < used; ++lane)
            (to + starts[lane])[n] = in[n * lanes + lane];
    for (size_t done = 0; count >= tile && done < count; done += tile)
        for (size_t lane = 0; lane < used; lane += tile) {
            const size_t n = std::min(done, count - tile);
            TileReal rows[tile];
            for (size_t i = 0; i < tile; ++i)
                rows[i] = hn::Load(TileTag(), in + (n + i) * lanes + lane);
            transpose_tile(rows);
            for (size_t i = 0; i < tile; ++i)
                if (lane + i < used)
                    hn::StoreU(rows[i], TileTag(), to + starts[lane + i] + n);
        }
}

void add_lanes(float* values, size_t count, size_t offset, size_t used) {
    for (size_t lane = 0; lane < used; lane += width) {
        const auto wanted = hn::FirstN(Tag(), std::min(used - lane, width));
        for (float* value = values + lane; value < values + count * lanes; value += lanes)
            store(load(value) + hn::IfThenElseZero(wanted, load(value + offset)), value);
    }
}

} // namespace gr::zakotfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::zakotfs {

HWY_EXPORT(gather_lanes);
HWY_EXPORT(scatter_lanes);
HWY_EXPORT(add_lanes);

void gather_lanes(const float* from, const ptrdiff_t* starts, size_t count, float* out,
                  size_t stride) {
    HWY_DYNAMIC_DISPATCH(gather_lanes)(from, starts, count, out, stride);
}
void scatter_lanes(const float* in, size_t used, const ptrdiff_t* starts, size_t count, float* to) {
    HWY_DYNAMIC_DISPATCH(scatter_lanes)(in, used, starts, count, to);
}
void add_lanes(float* values, size_t count, size_t offset, size_t used) {
    HWY_DYNAMIC_DISPATCH(add_lanes)(values, count, offset, used);
}

} // namespace gr::zakotfs
#endif
