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
HWY_ALIGN constexpr uint8_t softplus_table[16] = {4, 4, 3, 3, 3, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 0};
/// The largest check message. With more, a few wrong ones overturn a saturated posterior, which
/// gives an error floor.
constexpr uint8_t message_limit = 46;

HWY_INLINE Size softplus(Size x) {
    const Size index = hn::Min(x, hn::Set(du, 15));
#if HWY_TARGET == HWY_SCALAR
    return hn::Set(du, softplus_table[hn::GetLane(index)]);
#else
    return hn::TableLookupBytes(hn::LoadDup128(du, softplus_table), index);
#endif
}

/// The magnitude of the box-plus of two LLRs, from theirs: min(a, b) + ln(1 + exp(-(a + b))) - ln(1
/// + exp(-|a - b|)).
HWY_INLINE Size box_plus(Size a, Size b) {
    const Size low = hn::Min(a, b);
    return hn::SaturatedSub(low + softplus(hn::SaturatedAdd(a, b)), softplus(hn::Max(a, b) - low));
}

HWY_INLINE Size size_of(Signed value) { return hn::BitCast(du, hn::Abs(value)); }

HWY_INLINE Signed with_sign(Size size, Signed sign) {
    const Signed value = hn::BitCast(ds, size);
    return hn::IfThenElse(sign < hn::Zero(ds), hn::Zero(ds) - value, value);
}

/// One layer of sum-product: each bit gets the box-plus of the inputs before it and of those
/// after it. Each pass takes `N` vectors of checks at once, to hide the latency of box_plus.
class LayerUpdate {
public:
    struct Scratch {
        HWY_ALIGN uint8_t before[max_row_degree][max_layer_width];
        HWY_ALIGN int8_t sign[max_layer_width];
    };

    HWY_INLINE LayerUpdate(const LayeredState& state, const Layer& layer, Scratch& scratch)
        : d_state(state), d_layer(layer), d_edges(state.edges + layer.first_edge),
          d_messages(state.messages + layer.first_edge * state.stride), d_scratch(scratch) {}

    /// Replaces the stored messages by the bit-to-check ones, and keeps their running box-plus.
    template <size_t N>
    HWY_INLINE void forward(size_t first) const {
        Signed keep[N], sign[N];
        Size before[N], latest[N];
        for (size_t n = 0, i = first; n < N; ++n, i += hn::Lanes(ds)) {
            keep[n] = hn::Load(ds, d_state.keep + i);
            sign[n] = d_layer.own_parity ? hn::LoadU(ds, d_state.channel + d_layer.own_parity + i)
                                         : hn::Set(ds, message_limit);
            before[n] = hn::Min(size_of(sign[n]), hn::Set(du, message_limit));
        }
        for (size_t e = 0;;) {
            const int8_t* const column = d_state.posteriors + d_edges[e].read;
            int8_t* const message = d_messages + e * d_state.stride;
            for (size_t n = 0, i = first; n < N; ++n, i += hn::Lanes(ds)) {
                const Signed old = hn::And(hn::Load(ds, message + i), keep[n]);
                const Signed input = hn::SaturatedSub(hn::LoadU(ds, column + i), old);
                hn::Store(input, ds, message + i);
                hn::Store(before[n], du, d_scratch.before[e] + i);
                sign[n] = hn::Xor(sign[n], input);
                latest[n] = size_of(input);
            }
            if (++e == d_layer.degree)
                break;
            for (size_t n = 0; n < N; ++n)
                before[n] = box_plus(before[n], latest[n]);
        }
        for (size_t n = 0, i = first; n < N; ++n, i += hn::Lanes(ds)) {
            hn::Store(sign[n], ds, d_scratch.sign + i);
            const Size firmness = hn::AverageRound(hn::Min(before[n], latest[n]), hn::Zero(du));
            const auto broken = hn::RebindMask(du, sign[n] < hn::Zero(ds));
            const Size earned =
                hn::IfThenZeroElse(broken, hn::Min(firmness, hn::Set(du, full_score)));
            hn::Store(hn::Load(du, d_state.score + i) + earned, du, d_state.score + i);
        }
    }

    /// Sends the new check-to-bit messages. Lanes run downwards, so that a column's second copy
    /// overwrites what its last vector spills.
    template <size_t N>
    HWY_INLINE void backward(size_t first) const {
        Size after[N], latest[N];
        size_t e = d_layer.degree - 1;
        for (size_t n = N; n-- > 0;) {
            const size_t i = first + n * hn::Lanes(ds);
            latest[n] = send(e, i, hn::Load(du, d_scratch.before[e] + i));
            after[n] = latest[n];
        }
        while (e-- > 0) {
            for (size_t n = N; n-- > 0;) {
                const size_t i = first + n * hn::Lanes(ds);
                latest[n] = send(e, i, box_plus(hn::Load(du, d_scratch.before[e] + i), after[n]));
            }
            if (e > 0)
                for (size_t n = 0; n < N; ++n)
                    after[n] = box_plus(after[n], latest[n]);
        }
    }

private:
    /// Adds a message of this size to the bits of edge e, and returns the size of their input.
    HWY_INLINE Size send(size_t e, size_t i, Size size) const {
        int8_t* const message = d_messages + e * d_state.stride + i;
        int8_t* const column = d_state.posteriors + d_edges[e].write + i;
        const Signed input = hn::Load(ds, message);
        const Signed sign = hn::Xor(hn::Load(ds, d_scratch.sign + i), input);
        const Signed posterior = hn::SaturatedAdd(input, with_sign(size, sign));
        // Store the message as it was after saturation. Subtracting more would erode strong LLRs.
        hn::Store(posterior - input, ds, message);
        hn::Store(posterior, ds, column);
        hn::StoreU(posterior, ds, column + d_state.width);
        return size_of(input);
    }

    // Copies, which the compiler need not reload after each store of bytes.
    const LayeredState d_state;
    const Layer d_layer;
    const LayerEdge* const d_edges;
    int8_t* const d_messages;
    Scratch& d_scratch;
};

void all_layers(const LayeredState& state) {
    const size_t step = hn::Lanes(ds), width = state.width;
    LayerUpdate::Scratch scratch;
    for (const Layer& layer : state.layers) {
        const LayerUpdate update(state, layer, scratch);
        size_t i = 0;
        for (; i + step < width; i += 2 * step)
            update.forward<2>(i);
        if (i < width) {
            update.forward<1>(i);
            update.backward<1>(i);
        }
        for (; i > 0; i -= 2 * step)
            update.backward<2>(i - 2 * step);
    }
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
