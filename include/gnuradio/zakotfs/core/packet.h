#pragma once

#include <gnuradio/zakotfs/core/antennas.h>
#include <gnuradio/zakotfs/core/link_config.h>
#include <gnuradio/zakotfs/core/types.h>

#include <array>
#include <vector>

namespace gr::zakotfs {

/// The fields of a burst's header, and what the receiver measured of the burst.
struct BurstInfo {
    WaveformKind waveform = WaveformKind::zak;
    int mcs_table = 1;
    int mcs = 0;
    size_t length = 0; ///< of the payload, in bytes
    uint16_t sequence = 0;
    size_t frames = 0;    ///< that carry the payload
    uint64_t sample = 0;  ///< index of the burst's first sample, at the capture's rate
    uint64_t samples = 0; ///< the burst's length, at the same rate
    float noise = 0;      ///< noise variance, with the frames scaled to power 1
    double snr_db = 0;    ///< within the signal's bandwidth
    double cfo_hz = 0;    ///< carrier offset, including the mean Doppler shift
    double clock_ppm = 0; ///< positive where the transmitter's clock is the faster
    size_t antennas = 1;
    /// The SNR at each antenna, or -30 dB without a signal. `snr_db` is their mean in power.
    std::array<double, most_antennas> antenna_snr_db{};
    const char* waveform_name = ""; ///< as in the `waveform` option, such as "zak"
    OwnMcs own_mcs;                 ///< the link's, for a burst of MCS table 0
};

struct Packet {
    std::vector<uint8_t> payload;
    BurstInfo burst;
};

/// A receiver's counters. Each detection ends in exactly one of header_failures, foreign, cut,
/// crc_failures and packets.
struct ReceiverCounts {
    uint64_t samples = 0;
    uint64_t detections = 0; ///< preambles found
    uint64_t header_failures = 0;
    uint64_t foreign = 0; ///< bursts of another waveform, or of a later air interface
    uint64_t cut = 0;     ///< bursts ended early by another, or by the stream's end
    uint64_t crc_failures = 0;
    uint64_t packets = 0; ///< delivered with a good CRC
    /// Of the CRC failures, those whose decoder feedback a live receiver had no time to finish.
    uint64_t feedback_skipped = 0;
    uint32_t foreign_waveforms = 0; ///< bit n is set if a foreign burst had the WaveformKind n
};

} // namespace gr::zakotfs
