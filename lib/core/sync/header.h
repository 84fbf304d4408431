#pragma once

#include <gnuradio/zakotfs/core/link_config.h>
#include <gnuradio/zakotfs/core/types.h>

#include <array>
#include <optional>

namespace gr::zakotfs {

inline constexpr int air_interface_version = 1;
inline constexpr size_t max_packet_bytes = 65535;

/// The fields of a burst's header (docs/air-interface.md, "Header").
struct Header {
    int version = air_interface_version;
    WaveformKind waveform = WaveformKind::zak;
    int mcs_table = 1;
    int mcs = 0;
    size_t length = 0; ///< bytes
    uint16_t sequence = 0;
    OwnMcs own_mcs; ///< not sent: what each end's link takes MCS table 0 for
};

inline constexpr size_t header_coded_bits = 192;

/// The fields and their CRC-16 under a tail-biting convolutional code of rate 1/3.
std::array<uint8_t, header_coded_bits> encode_header(const Header& header);

/// A positive soft bit means 0, at any scale. Nothing comes back unless the CRC holds.
std::optional<Header> decode_header(const std::array<float, header_coded_bits>& soft);

} // namespace gr::zakotfs
