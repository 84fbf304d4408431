#pragma once

#include "core/nr/base_graph.h"
#include "core/nr/crc.h"

namespace gr::zakotfs::nr {

inline constexpr size_t max_payload_bits = size_t{1} << 24;
inline constexpr size_t max_coded_bits = size_t{1} << 28;

struct TransportConfig {
    size_t payload_bits = 0; ///< A
    size_t coded_bits = 0;   ///< G, a multiple of qm
    int qm = 2;
    double rate = 0; ///< the MCS's target rate, which only picks the base graph
    int rv = 0;
};

size_t transport_crc_bits(size_t payload_bits);

/// How a transport block is cut into code blocks (TS 38.212 7.2.1 to 7.2.3, 5.2.2 and 5.4.2.1).
/// Zeros follow the transport block's CRC until the code blocks divide it evenly.
struct Segmentation {
    Segmentation() = default;
    explicit Segmentation(const TransportConfig& transport);

    /// Where code block r starts among the coded bits, and how many it has (E_r).
    size_t block_start(size_t r) const;
    size_t block_bits(size_t r) const { return block_start(r + 1) - block_start(r); }
    /// The CRC that a code block ends in.
    Crc block_crc() const { return blocks > 1 ? Crc::crc24b : transport_crc; }

    TransportConfig config;
    Crc transport_crc = Crc::crc16;
    size_t blocks = 0;       ///< C
    size_t segment_bits = 0; ///< of the transport block, in each code block
    LdpcCode code;
};

} // namespace gr::zakotfs::nr
