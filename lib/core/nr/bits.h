#pragma once

#include <gnuradio/zakotfs/core/types.h>

#include <cstring>

namespace gr::zakotfs::nr {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "bytes are handled eight to a word");

inline constexpr uint64_t low_bit_of_each_byte = 0x0101010101010101;

constexpr size_t bytes_for(size_t bits) { return (bits + 7) / 8; }

inline uint64_t load_word(const void* bytes) {
    uint64_t word = 0;
    std::memcpy(&word, bytes, sizeof word);
    return word;
}

inline void store_word(uint64_t word, void* bytes) { std::memcpy(bytes, &word, sizeof word); }

/// The low bits of a word's eight bytes as one byte, the first in memory on top.
constexpr uint8_t gather_bits(uint64_t word) {
    return (word & low_bit_of_each_byte) * 0x8040201008040201 >> 56;
}

/// Undoes gather_bits.
constexpr uint64_t spread_bits(uint8_t byte) {
    return uint64_t{byte} * 0x8040201008040201 >> 7 & low_bit_of_each_byte;
}

/// Copies `count` bits between packed arrays, MSB first, and leaves the other bits of `to` alone.
void copy_bits(const uint8_t* from, size_t from_bit, uint8_t* to, size_t to_bit, size_t count);

} // namespace gr::zakotfs::nr
