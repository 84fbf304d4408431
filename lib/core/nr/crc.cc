#include "core/nr/crc.h"

#include "core/nr/bits.h"

namespace gr::zakotfs::nr {
namespace {

/// Slicing by eight. Polynomial and remainder sit at the top of 32 bits, whatever their degree.
struct CrcTable {
    uint32_t polynomial;
    uint32_t slices[8][256] = {};

    constexpr explicit CrcTable(uint32_t top_aligned) : polynomial(top_aligned) {
        for (uint32_t byte = 0; byte < 256; ++byte) {
            uint32_t state = byte << 24;
            for (auto& slice : slices) {
                for (int bit = 0; bit < 8; ++bit)
                    state = shifted(state);
                slice[byte] = state;
            }
        }
    }

    constexpr uint32_t shifted(uint32_t state) const {
        return state << 1 ^ (state >> 31 ? polynomial : 0);
    }
};

constexpr CrcTable crc_tables[] = {CrcTable(0x864CFB00), CrcTable(0x80006300),
                                   CrcTable(0x10210000)};

uint32_t crc_remainder(Crc crc, const uint8_t* packed, size_t bits) {
    const CrcTable& table = crc_tables[static_cast<size_t>(crc)];
    uint32_t state = 0;
    for (; bits >= 64; bits -= 64, packed += 8) {
        const uint64_t word = load_word(packed) ^ __builtin_bswap32(state);
        state = 0;
        for (int i = 7; i >= 0; --i)
            state ^= table.slices[7 - i][word >> 8 * i & 0xFF];
    }
    for (; bits >= 8; bits -= 8, ++packed)
        state = state << 8 ^ table.slices[0][state >> 24 ^ *packed];
    for (size_t i = 0; i < bits; ++i)
        state = table.shifted(state ^ (uint32_t{*packed} << (24 + i) & 0x80000000));
    return state;
}

} // namespace

void append_crc(Crc crc, uint8_t* packed, size_t bits) {
    const uint32_t parity = __builtin_bswap32(crc_remainder(crc, packed, bits));
    copy_bits(reinterpret_cast<const uint8_t*>(&parity), 0, packed, bits, crc_bits(crc));
}

bool crc_holds(Crc crc, const uint8_t* packed, size_t bits) {
    return crc_remainder(crc, packed, bits) == 0;
}

} // namespace gr::zakotfs::nr
