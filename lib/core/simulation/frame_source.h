#pragma once

#include "core/kernels/aligned.h"
#include "core/nr/mcs.h"
#include "core/nr/scrambler.h"
#include "core/nr/transport.h"

#include <gnuradio/zakotfs/core/waveform.h>

namespace gr::zakotfs {

/// The transport block that fills one frame, sized as in arXiv 2601.15602.
struct FramePayload {
    FramePayload(size_t data_symbols, const nr::Mcs& scheme);

    size_t information_bits = 0;   ///< N_I = floor(code rate x coded bits), with the CRC
    nr::TransportConfig transport; ///< its payload is empty where the CRC leaves no room
};

/// Modulates frames of random data. Each depends on the seed and its index alone.
class FrameSource {
public:
    FrameSource(const Waveform& waveform, uint64_t seed);

    /// A frame of uncoded QPSK.
    void send(uint64_t frame, Span<Sample> window);
    void send(uint64_t frame, const nr::TransportConfig& transport, Span<Sample> window);

    // Of the frame last sent.
    Span<const uint8_t> payload() const { return d_payload; }
    Span<const uint8_t> bits() const { return d_bits; }
    Span<const Sample> symbols() const { return d_symbols; }
    uint32_t scrambling() const { return d_scrambling; }

private:
    void modulate(int qm, Span<Sample> window);

    std::unique_ptr<FrameModulator> d_modulator;
    uint64_t d_seed;
    nr::TransportEncoder d_encoder;
    uint32_t d_scrambling = 0;
    std::vector<uint8_t> d_payload, d_bits, d_sequence;
    AlignedVector<Sample> d_symbols;
};

} // namespace gr::zakotfs
