#include "core/nr/ldpc_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/nr/ldpc_kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::zakotfs::nr::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::ScalableTag<int8_t> ds;
constexpr hn::ScalableTag<uint8_t> du;
using Signed = hn::Vec<hn::ScalableTag<int8_t>>;
using Size = hn::Vec<hn::ScalableTag<uint8_t>>;

/// ln(1 + exp(-x)), with x and the result in steps of 1 / llr_steps.
HWY_ALIGN constexpr uint8_t softplus_table[16] = {4, 4, 3, 3, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 0};
constexpr uint8_t message_limit = 100;

HWY_INLINE Size softplus(Size x) {
    const Size index = hn::Min(x, hn::Set(du, 15));
#if HWY_TARGET == HWY_SCALAR
    return hn::Set(du, softplus_table[hn::GetLane(index)]);
#else
    return hn::TableLookupBytes(hn::LoadDup128(du, softplus_table), index);
#endif
}

/// The size of the LLR of the exclusive or of two bits, from the sizes of theirs.
HWY_INLINE Size box_plus(Size a, Size b) {
    const Size low = hn::Min(a, b);
    return hn::SaturatedSub(low + softplus(hn::SaturatedAdd(a, b)), softplus(hn::Max(a, b) - low));
}

HWY_INLINE Size size_of(Signed value) { return hn::BitCast(du, hn::Abs(value)); }

HWY_INLINE Signed with_sign(Size size, Signed sign) {
    const Signed value = hn::BitCast(ds, size);
    return hn::IfThenElse(sign < hn::Zero(ds), hn::Zero(ds) - value, value);
}

/// The weakest input of a check gets the exact sum-product message, and the others get the
/// box-plus of all inputs (approximate min*).
void run_layer(const LayeredState& state, const Layer& layer) {
    const size_t step = hn::Lanes(ds), width = state.width, stride = state.stride;
    const size_t degree = layer.degree;
    const LayerEdge* const edges = state.edges + layer.first_edge;
    int8_t* const messages = state.messages + layer.first_edge * stride;
    int8_t* const posteriors = state.posteriors;
    HWY_ALIGN uint8_t weakest_of[max_layer_width], others_of[max_layer_width];
    HWY_ALIGN int8_t sign_of[max_layer_width];

    size_t i = 0;
    for (; i < width; i += step) {
        const Signed keep = hn::Load(ds, state.keep + i);
        Signed sign = layer.own_parity ? hn::LoadU(ds, state.channel + layer.own_parity + i)
                                       : hn::Set(ds, 127);
        Size weakest = size_of(sign), others = hn::Set(du, message_limit);
        for (size_t e = 0; e < degree; ++e) {
            int8_t* const message = messages + e * stride + i;
            const Signed input = hn::SaturatedSub(hn::LoadU(ds, posteriors + edges[e].read + i),
                                                  hn::And(hn::Load(ds, message), keep));
            hn::Store(input, ds, message);
            sign = hn::Xor(sign, input);
            others = box_plus(others, hn::Max(weakest, size_of(input)));
            weakest = hn::Min(weakest, size_of(input));
        }
        hn::Store(weakest, du, weakest_of + i);
        hn::Store(others, du, others_of + i);
        hn::Store(sign, ds, sign_of + i);
    }

    // Downwards, so that the second copy of a column overwrites what its last vector spills.
    while (i > 0) {
        i -= step;
        const Size weakest = hn::Load(du, weakest_of + i), others = hn::Load(du, others_of + i);
        const Signed sign = hn::Load(ds, sign_of + i);
        const Size everyone = box_plus(weakest, others);
        const Size firmness =
            hn::Min(hn::AverageRound(everyone, hn::Zero(du)), hn::Set(du, full_score));
        const Size earned = hn::IfThenZeroElse(hn::RebindMask(du, sign < hn::Zero(ds)), firmness);
        hn::Store(hn::Load(du, state.score + i) + earned, du, state.score + i);
        for (size_t e = 0; e < degree; ++e) {
            int8_t* const message = messages + e * stride + i;
            const Signed input = hn::Load(ds, message);
            const Size size = hn::IfThenElse(size_of(input) == weakest, others, everyone);
            const Signed posterior = hn::SaturatedAdd(input, with_sign(size, hn::Xor(sign, input)));
            // Only what got past saturation is taken out again, or strong beliefs would wear away.
            hn::Store(posterior - input, ds, message);
            int8_t* const column = posteriors + edges[e].write + i;
            hn::Store(posterior, ds, column);
            hn::StoreU(posterior, ds, column + width);
        }
    }
}

void all_layers(const LayeredState& state) {
    for (const Layer& layer : state.layers)
        run_layer(state, layer);
}

void own_parity(const LayeredState& state, const Layer& layer, const uint32_t* columns,
                int8_t* out) {
    for (size_t i = 0; i < state.width; i += hn::Lanes(ds)) {
        Signed sign = hn::Zero(ds);
        Size size = hn::Set(du, message_limit);
        for (size_t e = 0; e < layer.degree; ++e) {
            const int8_t* message = state.messages + (layer.first_edge + e) * state.stride + i;
            const Signed input = hn::SaturatedSub(hn::LoadU(ds, state.posteriors + columns[e] + i),
                                                  hn::Load(ds, message));
            sign = hn::Xor(sign, input);
            size = box_plus(size, size_of(input));
        }
        hn::StoreU(with_sign(size, sign), ds, out + i);
    }
}

void xor_all(const uint8_t* base, Span<const uint32_t> offsets, size_t width, uint8_t* out) {
    for (size_t i = 0; i < width; i += hn::Lanes(du)) {
        Size sum = hn::Zero(du);
        for (const uint32_t offset : offsets)
            sum = hn::Xor(sum, hn::LoadU(du, base + offset + i));
        hn::StoreU(sum, du, out + i);
    }
}

} // namespace gr::zakotfs::nr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::zakotfs::nr {

HWY_EXPORT(all_layers);
HWY_EXPORT(own_parity);
HWY_EXPORT(xor_all);

void run_layers(const LayeredState& state) { HWY_DYNAMIC_DISPATCH(all_layers)(state); }

void parity_beliefs(const LayeredState& state, const Layer& layer, const uint32_t* columns,
                    int8_t* out) {
    HWY_DYNAMIC_DISPATCH(own_parity)(state, layer, columns, out);
}

void xor_windows(const uint8_t* base, Span<const uint32_t> offsets, size_t width, uint8_t* out) {
    HWY_DYNAMIC_DISPATCH(xor_all)(base, offsets, width, out);
}

} // namespace gr::zakotfs::nr
#endif
