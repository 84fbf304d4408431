#pragma once

#include <gnuradio/zakotfs/core/antennas.h>
#include <gnuradio/zakotfs/core/link_config.h>
#include <gnuradio/zakotfs/core/types.h>

#include <array>
#include <vector>

namespace gr::zakotfs {

/// What a burst's header said, and what the receiver measured of it.
struct BurstInfo {
    WaveformKind waveform = WaveformKind::zak;
    int mcs_table = 1;
    int mcs = 0;
    size_t length = 0; ///< bytes
    uint16_t sequence = 0;
    size_t frames = 0;
    uint64_t sample = 0;  ///< the burst's first, counted at the capture's rate
    uint64_t samples = 0; ///< its length, likewise
    float noise = 0;      ///< variance on the frames, which are scaled to power 1
    double snr_db = 0;
    double cfo_hz = 0;    ///< with the mean Doppler shift, which looks the same
    double clock_ppm = 0; ///< positive where the transmitter's clock is the faster
    size_t antennas = 1;
    /// Each one's, of which `snr_db` is the mean in power. One that heard nothing has -30 dB.
    std::array<double, most_antennas> antenna_snr_db{};
    const char* waveform_name = ""; ///< as links spell it
    OwnMcs own_mcs;                 ///< the link's, for a burst of MCS table 0
};

struct Packet {
    std::vector<uint8_t> payload;
    BurstInfo burst;
};

/// Each detection ends as one of the five counts after it.
struct ReceiverCounts {
    uint64_t samples = 0;
    uint64_t detections = 0;
    uint64_t header_failures = 0;
    uint64_t foreign = 0; ///< bursts of another waveform, or of a later air interface
    uint64_t cut = 0;     ///< bursts ended early by another, or by the stream's end
    uint64_t crc_failures = 0;
    uint64_t packets = 0;
    /// Of the CRC failures, those whose decoder feedback a live receiver had no time to finish.
    uint64_t feedback_skipped = 0;
    uint32_t foreign_waveforms = 0; ///< bit n is set if a foreign burst had the WaveformKind n
};

} // namespace gr::zakotfs
