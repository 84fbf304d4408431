#pragma once

#include "core/nr/base_graph.h"

#include <vector>

namespace gr::zakotfs::nr {

/// TS 38.212 5.3.2.
class LdpcEncoder {
public:
    /// Packed message bits to the whole codeword, one bit a byte, valid until the next call.
    /// Only the parity of the rows in use is worked out.
    Span<const uint8_t> encode(const LdpcCode& code, const uint8_t* message);

private:
    void configure(const LdpcCode& code);
    void store_twice(size_t column, const uint8_t* bits);

    LdpcCode d_code;
    std::vector<uint32_t> d_windows;  ///< into d_doubled: the known terms of each row
    std::vector<size_t> d_row_starts; ///< into d_windows
    std::vector<uint32_t> d_core_sum; ///< the message terms of all core rows
    size_t d_first_parity_shift = 0;
    std::vector<uint8_t> d_codeword;
    std::vector<uint8_t> d_doubled; ///< each core column twice, so that a shift is an offset
};

} // namespace gr::zakotfs::nr
