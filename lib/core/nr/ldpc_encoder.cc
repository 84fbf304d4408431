#include "core/nr/ldpc_encoder.h"

#include "core/nr/bits.h"
#include "core/nr/ldpc_kernels.h"

#include <algorithm>

namespace gr::zakotfs::nr {

void LdpcEncoder::configure(const LdpcCode& code) {
    d_code = code;
    d_windows.clear();
    d_core_sum.clear();
    d_row_starts.assign(code.rows() + 1, 0);
    d_first_parity_shift = 0;
    const int set = lifting_set(code.z);
    const size_t first_parity = code.message_columns();
    for (const GraphEntry& entry : graph_entries(code.graph)) {
        const size_t shift = entry.shifts[set] % code.z;
        const auto window = static_cast<uint32_t>(2 * code.z * entry.column + shift);
        const bool core = entry.row < core_rows;
        const size_t unknown = first_parity + entry.row + (core ? 1 : 0);
        if (entry.column != unknown && !code.is_filler(entry.column)) {
            d_windows.push_back(window);
            if (core && entry.column < first_parity)
                d_core_sum.push_back(window);
        }
        // Two of the first parity column's three shifts in the core are equal, and cancel.
        if (core && entry.column == first_parity)
            d_first_parity_shift ^= shift;
        d_row_starts[entry.row + 1] = d_windows.size();
    }
    d_codeword.resize(code.length() + byte_lanes);
    d_doubled.resize(2 * code.z * code.core_columns() + byte_lanes);
}

void LdpcEncoder::store_twice(size_t column, const uint8_t* bits) {
    std::copy_n(bits, d_code.z, std::copy_n(bits, d_code.z, &d_doubled[2 * d_code.z * column]));
}

Span<const uint8_t> LdpcEncoder::encode(const LdpcCode& code, const uint8_t* message) {
    if (!(code == d_code))
        configure(code);
    const size_t z = code.z, first_parity = code.message_columns();
    uint8_t* const bits = d_codeword.data();
    for (size_t i = 0; i < bytes_for(code.message_bits); ++i)
        store_word(spread_bits(message[i]), bits + 8 * i);
    std::fill(bits + code.message_bits, bits + first_parity * z, 0);
    for (size_t column = 0; column < first_parity; ++column)
        store_twice(column, bits + column * z);

    // The sum of the core rows holds no parity but the first column, shifted.
    uint8_t sum[max_lifting_size + byte_lanes];
    xor_windows(d_doubled.data(), d_core_sum, z, sum);
    std::rotate_copy(sum, sum + z - d_first_parity_shift, sum + z, bits + first_parity * z);
    store_twice(first_parity, bits + first_parity * z);

    // Every other row then has one unknown column, with no shift. The last core row has none.
    for (size_t row = 0; row < code.rows(); ++row) {
        if (row == core_rows - 1 || !code.uses_row(row))
            continue;
        const size_t column = first_parity + row + (row < core_rows ? 1 : 0);
        const Span<const uint32_t> known(&d_windows[d_row_starts[row]],
                                         d_row_starts[row + 1] - d_row_starts[row]);
        xor_windows(d_doubled.data(), known, z, bits + column * z);
        if (row < core_rows)
            store_twice(column, bits + column * z);
    }
    return {bits, code.length()};
}

} // namespace gr::zakotfs::nr
