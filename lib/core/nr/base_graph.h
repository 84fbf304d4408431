#pragma once

#include <gnuradio/zakotfs/core/types.h>

namespace gr::zakotfs::nr {

inline constexpr size_t max_lifting_size = 384;
/// Rows 0 to 3 are always in use. Each later row adds one parity column that no other row has.
inline constexpr size_t core_rows = 4;
/// Columns 0 and 1 are never sent.
inline constexpr size_t punctured_columns = 2;

struct GraphEntry {
    uint8_t row;
    uint8_t column;
    uint16_t shifts[8];
};

/// The non-zero entries of base graph 1 or 2, by row and then by column.
Span<const GraphEntry> graph_entries(int graph);

/// The set of TS 38.212 Table 5.3.2-1 that holds z, or -1.
int lifting_set(size_t z);

/// One LDPC code of TS 38.212 5.3.2, and the part of it that is in use.
struct LdpcCode {
    int graph = 0;
    size_t z = 0;
    size_t message_bits = 0; ///< K'; fillers follow, up to K
    uint64_t used_rows = 0;  ///< bit r: row r's parity is sent

    size_t rows() const { return graph == 1 ? 46 : 42; }
    size_t message_columns() const { return graph == 1 ? 22 : 10; }
    size_t core_columns() const { return message_columns() + core_rows; }
    /// Bits in the whole codeword, with the punctured columns and the fillers.
    size_t length() const { return (message_columns() + rows()) * z; }
    bool uses_row(size_t row) const { return row < core_rows || (used_rows >> row & 1) != 0; }
    bool is_filler(size_t column) const {
        return column < message_columns() && column * z >= message_bits;
    }
    bool operator==(const LdpcCode& other) const {
        return graph == other.graph && z == other.z && message_bits == other.message_bits &&
               used_rows == other.used_rows;
    }
};

/// The code with no fillers and its first `rows` rows, or all of them if it has fewer.
LdpcCode whole_code(int graph, size_t z, size_t rows = 46);

} // namespace gr::zakotfs::nr
