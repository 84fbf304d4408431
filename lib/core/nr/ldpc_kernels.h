#pragma once

#include <gnuradio/zakotfs/core/types.h>

namespace gr::zakotfs::nr {

/// Bytes in the widest vector. Kernels may touch this many past the end of what they are given.
inline constexpr size_t byte_lanes = 64;
/// The most checks that a layer holds, over all the codewords that are decoded together.
inline constexpr size_t max_layer_width = 512;
inline constexpr size_t max_row_degree = 19;

/// The decoder's 8-bit values count in steps of 1 / llr_steps.
inline constexpr float llr_steps = 6;
/// The most that one check adds to a layer's score.
inline constexpr int full_score = 5;

/// Offsets into the posteriors. A column is stored twice in a row, rotated as the last layer left
/// it, so that any cyclic shift is one unaligned read.
struct LayerEdge {
    uint32_t read;
    uint32_t write;
};

struct Layer {
    uint32_t first_edge;
    uint32_t degree;     ///< without the row's own parity column
    uint32_t own_parity; ///< offset into the channel values, or 0 for a core row
};

/// What one iteration works on. Arrays "by lane" have `stride` entries, of which `width` count.
struct LayeredState {
    Span<const Layer> layers;
    const LayerEdge* edges;
    size_t width, stride;
    const int8_t* channel;
    int8_t* posteriors;
    int8_t* messages;   ///< check to bit: by edge, then by lane
    const int8_t* keep; ///< by lane: 0 where a new codeword starts, else -1
    uint8_t* score;     ///< by lane: the summed reliability of its satisfied checks
};

/// One pass of layered belief propagation over all layers.
void run_layers(const LayeredState& state);

/// The extrinsic LLRs of a layer's own parity bits. For each of its edges, `columns` gives the
/// offset of the posteriors in the order of its checks.
void parity_beliefs(const LayeredState& state, const Layer& layer, const uint32_t* columns,
                    int8_t* out);

/// out[i] = the exclusive or of base[offset + i] over the offsets, for i < width.
void xor_windows(const uint8_t* base, Span<const uint32_t> offsets, size_t width, uint8_t* out);

} // namespace gr::zakotfs::nr
