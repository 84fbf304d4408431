#include "core/nr/ldpc_decoder.h"

#include "core/nr/bits.h"
#include "core/require.h"

#include <algorithm>
#include <functional>
#include <numeric>
#include <utility>

namespace gr::zakotfs::nr {
namespace {

void scatter_lanes(const int8_t* from, size_t count, int8_t* to, size_t step) {
    if (step == 1)
        std::copy_n(from, count, to);
    else
#pragma GCC unroll 4
        for (size_t i = 0; i < count; ++i)
            to[i * step] = from[i];
}

void gather_lanes(const int8_t* from, size_t step, size_t count, int8_t* to) {
    if (step == 1)
        std::copy_n(from, count, to);
    else
#pragma GCC unroll 4
        for (size_t i = 0; i < count; ++i)
            to[i] = from[i * step];
}

struct GraphRow {
    size_t index, punctured;
    Span<const GraphEntry> entries;
};

/// Rows with the fewest punctured bits come first, since those bits start with no information.
std::vector<GraphRow> rows_in_decoding_order(int graph) {
    std::vector<GraphRow> rows;
    for (const GraphEntry& entry : graph_entries(graph)) {
        if (rows.size() == entry.row)
            rows.push_back({entry.row, 0, {&entry, 0}});
        GraphRow& row = rows.back();
        row.entries = {row.entries.data(), row.entries.size() + 1};
        row.punctured += entry.column < punctured_columns ? 1 : 0;
    }
    std::stable_sort(rows.begin(), rows.end(), [](const GraphRow& a, const GraphRow& b) {
        return std::pair(a.punctured, a.entries.size()) < std::pair(b.punctured, b.entries.size());
    });
    return rows;
}

} // namespace

size_t LdpcDecoder::best_slots(size_t z) {
    const auto fill = [z](size_t slots) {
        return static_cast<double>(z * slots) / round_up(z * slots, byte_lanes);
    };
    // Interleaving the slots costs more than leaving a quarter of a vector empty.
    if (z > 2 * byte_lanes || (z > byte_lanes && fill(1) > 0.75))
        return 1;
    size_t best = 1;
    for (size_t slots = 2; z * slots <= max_lifting_size && slots <= byte_lanes; ++slots)
        if (fill(slots) >= fill(best))
            best = slots;
    return best;
}

void LdpcDecoder::configure(const LdpcCode& code, size_t slots) {
    if (code == d_code && slots == d_slots)
        return;
    require(slots >= 1 && slots <= max_layer_width / code.z, "too many codewords for one decoder");
    d_code = code;
    d_slots = slots;
    d_width = code.z * slots;
    d_stride = round_up(d_width, byte_lanes);
    plan_layers();
    d_channel.resize(code.length() * slots + byte_lanes);
    d_posteriors.resize(code.core_columns() * 2 * d_stride);
    d_messages.resize(d_edges.size() * d_stride);
    d_decisions.resize(code.message_columns() * code.z + 8);
    d_keep.resize(d_stride);
    d_score.resize(d_stride);
    d_violations.resize(d_stride);
}

uint32_t LdpcDecoder::window(size_t column, size_t shift) const {
    return 2 * d_stride * column + shift + (shift < d_turn[column] ? d_width : 0) - d_turn[column];
}

void LdpcDecoder::plan_layers() {
    static const std::vector<GraphRow> orders[] = {rows_in_decoding_order(1),
                                                   rows_in_decoding_order(2)};
    const int set = lifting_set(d_code.z);
    d_layers.clear();
    d_edges.clear();
    // Until each column's final rotation is known, an edge holds its shift and its column.
    for (const GraphRow& row : orders[d_code.graph - 1]) {
        if (!d_code.uses_row(row.index))
            continue;
        Layer layer{static_cast<uint32_t>(d_edges.size()), 0, 0};
        for (const GraphEntry& entry : row.entries) {
            if (entry.column >= d_code.core_columns()) {
                layer.own_parity = entry.column * d_width;
            } else if (!d_code.is_filler(entry.column)) {
                d_turn[entry.column] = entry.shifts[set] % d_code.z * d_slots;
                d_edges.push_back({d_turn[entry.column], entry.column});
                ++layer.degree;
            }
        }
        d_layers.push_back(layer);
    }
    d_resting_windows.clear();
    for (const auto [shift, column] : d_edges)
        d_resting_windows.push_back(window(column, shift));
    for (LayerEdge& edge : d_edges) {
        const auto [shift, column] = edge;
        edge = {window(column, shift), static_cast<uint32_t>(2 * d_stride * column)};
        d_turn[column] = shift;
    }
}

void LdpcDecoder::load(size_t slot, const int8_t* llr) {
    const size_t z = d_code.z;
    for (size_t column = 0; column < d_code.core_columns(); ++column) {
        if (d_code.is_filler(column))
            continue;
        const size_t turn = d_turn[column] / d_slots;
        int8_t* const stored = &d_posteriors[2 * d_stride * column];
        scatter_lanes(llr + column * z + turn, z - turn, stored + slot, d_slots);
        scatter_lanes(llr + column * z, turn, stored + (z - turn) * d_slots + slot, d_slots);
        std::copy_n(stored, d_width, stored + d_width);
    }
    if (d_slots == 1)
        std::copy_n(llr, d_code.core_columns() * z, d_channel.data());
    for (size_t row = core_rows; row < d_code.rows(); ++row) {
        const size_t start = (d_code.message_columns() + row) * z;
        if (d_code.uses_row(row))
            scatter_lanes(llr + start, z, &d_channel[start * d_slots + slot], d_slots);
    }
    static constexpr int8_t zeros[max_lifting_size] = {};
    scatter_lanes(zeros, z, &d_keep[slot], d_slots);
}

LayeredState LdpcDecoder::state() {
    return {d_layers,          d_edges.data(),   d_width,
            d_stride,          d_channel.data(), d_posteriors.data(),
            d_messages.data(), d_keep.data(),    d_score.data()};
}

void LdpcDecoder::iterate() {
    std::fill(d_score.begin(), d_score.end(), 0);
    run_layers(state());
    std::fill(d_keep.begin(), d_keep.end(), -1);
    check_core();
}

void LdpcDecoder::check_core() {
    std::fill(d_violations.begin(), d_violations.end(), 0);
    uint8_t* const violations = d_violations.data();
    uint8_t parity[max_layer_width];
    for (const Layer& layer : d_layers) {
        if (layer.own_parity != 0)
            continue;
        xor_windows(reinterpret_cast<const uint8_t*>(d_posteriors.data()),
                    {&d_resting_windows[layer.first_edge], layer.degree}, d_width, parity);
        for (size_t i = 0, width = d_width; i < width; ++i)
            violations[i] |= parity[i];
        if (d_slots == 1 && !core_holds(0))
            break;
    }
}

bool LdpcDecoder::core_holds(size_t slot) const {
    if (d_slots == 1)
        return std::accumulate(d_violations.data(), d_violations.data() + d_width, uint8_t{0},
                               std::bit_or<uint8_t>()) < 0x80;
    for (size_t i = slot; i < d_width; i += d_slots)
        if (d_violations[i] >= 0x80)
            return false;
    return true;
}

float LdpcDecoder::score(size_t slot) const {
    unsigned sum = 0;
    if (d_slots == 1)
        sum = std::accumulate(d_score.data(), d_score.data() + d_width, 0U);
    else
        for (size_t i = slot; i < d_width; i += d_slots)
            sum += d_score[i];
    return static_cast<float>(sum) / static_cast<float>(full_score * d_layers.size() * d_code.z);
}

bool LdpcDecoder::decide(size_t slot, uint8_t* message) {
    const size_t z = d_code.z, bits = d_code.message_bits;
    int8_t* const beliefs = d_decisions.data();
    for (size_t column = 0; column * z < bits; ++column)
        gather_lanes(&d_posteriors[window(column, 0) + slot], d_slots, z, beliefs + column * z);
    std::fill_n(beliefs + bits, 8, 0);
    for (size_t i = 0; i < bytes_for(bits); ++i)
        message[i] = gather_bits(load_word(beliefs + 8 * i) >> 7);
    return std::memchr(beliefs, 0, bits) == nullptr;
}

void LdpcDecoder::extrinsic(Span<int8_t> out) {
    require(d_slots == 1 && out.size() >= d_code.length(), "extrinsic needs one whole codeword");
    const size_t z = d_code.z;
    for (size_t column = 0; column < d_code.core_columns(); ++column) {
        if (d_code.is_filler(column))
            continue;
        const int8_t *posterior = &d_posteriors[window(column, 0)], *input = &d_channel[column * z];
        for (size_t i = 0; i < z; ++i)
            out[column * z + i] =
                static_cast<int8_t>(std::clamp<int16_t>(posterior[i] - input[i], -127, 127));
    }
    int8_t beliefs[max_layer_width];
    for (const Layer& layer : d_layers) {
        if (layer.own_parity == 0)
            continue;
        parity_beliefs(state(), layer, &d_resting_windows[layer.first_edge], beliefs);
        std::copy_n(beliefs, z, &out[layer.own_parity]);
    }
}

} // namespace gr::zakotfs::nr
