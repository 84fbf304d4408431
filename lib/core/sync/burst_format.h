#pragma once

#include "core/nr/scrambler.h"
#include "core/nr/transport.h"
#include "core/sync/preamble.h"

namespace gr::zakotfs {

/// How a packet fills frames.
struct PacketFormat {
    static constexpr size_t crc_bytes = 4;

    /// Throws for a length or an MCS that does not exist.
    PacketFormat(const Header& header, size_t symbols_per_frame);
    static bool exists(const Header& header);
    /// The CRC-32 that follows the payload, lowest byte first.
    static std::array<uint8_t, crc_bytes> checksum(Span<const uint8_t> payload);

    nr::TransportConfig transport;
    size_t frames;
    uint32_t scrambling;
};

/// A pseudo-random multiple of 90 degrees for each frame, so that the pilots make no spectral
/// lines.
class FrameTurns {
public:
    void begin(const Header& header) { d_sequence.reset((1U << 17) + header.sequence); }
    Sample next();

private:
    nr::Scrambler d_sequence;
};

/// Where things lie in a burst, in samples at the waveform's own rate from the burst's first.
struct BurstFormat {
    BurstFormat(const LinkConfig& link, const FrameLayout& layout);

    size_t window_start(size_t frame) const { return first_window + frame * layout.step; }
    size_t length(size_t frames) const;

    FrameLayout layout;
    Preamble preamble;
    size_t first_chip; ///< the centre of its pulse
    size_t first_window;
    double capture_ratio; ///< the capture's sample rate over the waveform's
    float amplitude;      ///< rms of the frames, at which the peak stays within 1
};

} // namespace gr::zakotfs
