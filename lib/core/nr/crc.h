#pragma once

#include <gnuradio/zakotfs/core/types.h>

namespace gr::zakotfs::nr {

/// The polynomials of TS 38.212 5.1 that a transport block uses.
enum class Crc : uint8_t { crc24a, crc24b, crc16 };

constexpr size_t crc_bits(Crc crc) { return crc == Crc::crc16 ? 16 : 24; }

/// Writes the parity of the first `bits` packed bits straight after them.
void append_crc(Crc crc, uint8_t* packed, size_t bits);

/// Whether `bits` packed bits end in the parity of those before.
bool crc_holds(Crc crc, const uint8_t* packed, size_t bits);

} // namespace gr::zakotfs::nr
