#include "core/sync/burst_format.h"

#include "core/nr/mcs.h"
#include "core/require.h"
#include "core/sync/chirp_search.h"

#include <boost/crc.hpp>

#include <cmath>

namespace gr::zakotfs {

bool PacketFormat::exists(const Header& header) {
    return header.length >= 1 && header.length <= max_packet_bytes &&
           nr::has_mcs(header.mcs_table, header.mcs, header.own_mcs);
}

PacketFormat::PacketFormat(const Header& header, size_t symbols_per_frame)
    : scrambling((1U << 16) + header.sequence) {
    if (header.length < 1 || header.length > max_packet_bytes)
        throw std::invalid_argument("a packet holds 1 to 65,535 bytes, not " +
                                    std::to_string(header.length));
    const nr::Mcs mcs = nr::mcs(header.mcs_table, header.mcs, header.own_mcs);
    const size_t bits = 8 * (header.length + crc_bytes), frame_bits = symbols_per_frame * mcs.qm;
    frames = static_cast<size_t>(
        std::ceil((bits + nr::transport_crc_bits(bits)) / (mcs.rate * frame_bits)));
    transport = {bits, frames * frame_bits, mcs.qm, mcs.rate, 0};
}

std::array<uint8_t, PacketFormat::crc_bytes> PacketFormat::checksum(Span<const uint8_t> payload) {
    boost::crc_32_type crc;
    crc.process_bytes(payload.data(), payload.size());
    std::array<uint8_t, crc_bytes> bytes{};
    for (size_t i = 0; i < crc_bytes; ++i)
        bytes[i] = crc.checksum() >> (8 * i);
    return bytes;
}

Sample FrameTurns::next() {
    constexpr std::array<Sample, 4> turns = {{{1, 0}, {0, 1}, {-1, 0}, {0, -1}}};
    std::array<uint8_t, 2> bits{};
    d_sequence.generate(bits);
    return turns[2 * bits[0] + bits[1]];
}

BurstFormat::BurstFormat(const LinkConfig& link, const FrameLayout& layout)
    : layout(layout), preamble(layout),
      first_chip(32 + Preamble::pulse_reach * preamble.samples_per_chip),
      first_window(first_chip + preamble.chips * preamble.samples_per_chip + layout.onset -
                   layout.lead),
      capture_ratio(link.capture_rate > 0 ? link.capture_rate / layout.sample_rate : 1),
      amplitude(static_cast<float>(1 / std::max(layout.peak, Preamble::peak))) {
    require(link.max_cfo >= 0 && link.max_cfo <= 0.1251 * layout.bandwidth,
            "the largest carrier offset must lie between 0 and an eighth of the bandwidth");
    require(link.max_doppler >= 0 && link.max_cfo_rate >= 0, "a link's limits cannot be negative");
}

size_t BurstFormat::length(size_t frames) const {
    // The zeros at the end let a receiver finish a burst though no further sample follows it.
    const size_t needed = std::max(window_start(frames - 1) + layout.window,
                                   first_chip + ChirpSearch::latency(preamble));
    return needed + layout.max_delay + (capture_ratio == 1 ? 112 : 320);
}

} // namespace gr::zakotfs
