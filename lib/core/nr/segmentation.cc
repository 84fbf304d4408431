#include "core/nr/segmentation.h"

#include "core/nr/qam.h"
#include "core/nr/rate_matching.h"
#include "core/require.h"

namespace gr::zakotfs::nr {
namespace {

Crc transport_crc_for(size_t payload_bits) {
    return payload_bits > 3824 ? Crc::crc24a : Crc::crc16;
}

int base_graph_for(size_t payload_bits, double rate) {
    return payload_bits <= 292 || (payload_bits <= 3824 && rate <= 0.67) || rate <= 0.25 ? 2 : 1;
}

/// K_b, from the size of the transport block with its CRC.
size_t filled_columns(int graph, size_t bits) {
    if (graph == 1)
        return 22;
    return bits > 640 ? 10 : bits > 560 ? 9 : bits > 192 ? 8 : 6;
}

constexpr size_t divide_up(size_t value, size_t divisor) { return (value + divisor - 1) / divisor; }

} // namespace

size_t transport_crc_bits(size_t payload_bits) { return crc_bits(transport_crc_for(payload_bits)); }

Segmentation::Segmentation(const TransportConfig& transport)
    : config(transport), transport_crc(transport_crc_for(transport.payload_bits)) {
    require(config.payload_bits >= 1 && config.payload_bits <= max_payload_bits,
            "a transport block holds 1 to 16,777,216 bits");
    require(is_modulation_order(config.qm), "qm must be 2, 4, 6 or 8");
    require(config.coded_bits >= 1 && config.coded_bits <= max_coded_bits &&
                config.coded_bits % config.qm == 0,
            "the number of coded bits must be a multiple of qm, from qm to 268,435,456");
    require(config.rate > 0 && config.rate <= 1,
            "the code rate must be above 0 and at most 1, such as 526 / 1024");
    require(config.rv >= 0 && config.rv <= 3, "rv must be 0, 1, 2 or 3");

    code.graph = base_graph_for(config.payload_bits, config.rate);
    const size_t bits = config.payload_bits + crc_bits(transport_crc);
    const size_t largest = code.message_columns() * max_lifting_size;
    blocks = bits <= largest ? 1 : divide_up(bits, largest - crc_bits(Crc::crc24b));
    segment_bits = divide_up(bits, blocks);
    code.message_bits = segment_bits + (blocks > 1 ? crc_bits(Crc::crc24b) : 0);
    code.z = divide_up(code.message_bits, filled_columns(code.graph, bits));
    while (lifting_set(code.z) < 0)
        ++code.z;
    code.used_rows = rows_sent(code, config.rv, block_bits(blocks - 1));
}

size_t Segmentation::block_start(size_t r) const {
    const size_t symbols = config.coded_bits / config.qm, shorter = blocks - symbols % blocks;
    return config.qm * (symbols / blocks * r + (r > shorter ? r - shorter : 0));
}

} // namespace gr::zakotfs::nr
