#include "core/simulation/frame_source.h"

#include "core/channel/draws.h"
#include "core/nr/qam.h"

namespace gr::zakotfs {

FramePayload::FramePayload(size_t data_symbols, const nr::Mcs& scheme) {
    transport.qm = scheme.qm;
    transport.rate = scheme.rate;
    transport.coded_bits = data_symbols * scheme.qm;
    information_bits = static_cast<size_t>(scheme.rate * static_cast<double>(transport.coded_bits));
    const size_t short_crc = nr::transport_crc_bits(1);
    if (information_bits > short_crc)
        transport.payload_bits =
            information_bits - nr::transport_crc_bits(information_bits - short_crc);
}

FrameSource::FrameSource(const Waveform& waveform, uint64_t seed)
    : d_modulator(waveform.modulator()), d_seed(split_mix(seed, 0)),
      d_symbols(waveform.layout().data_symbols) {}

void FrameSource::send(uint64_t frame, Span<Sample> window) {
    d_bits.resize(2 * d_symbols.size());
    nr::Scrambler(static_cast<uint32_t>(split_mix(d_seed, frame))).generate(d_bits);
    modulate(2, window);
}

void FrameSource::send(uint64_t frame, const nr::TransportConfig& transport, Span<Sample> window) {
    const uint64_t key = split_mix(d_seed, frame);
    d_payload.resize((transport.payload_bits + 7) / 8);
    for (size_t i = 0; i < d_payload.size(); ++i)
        d_payload[i] = static_cast<uint8_t>(split_mix(key, i));
    d_payload.back() &= 0xff << (8 * d_payload.size() - transport.payload_bits);

    d_bits.resize(transport.coded_bits);
    d_sequence.resize(transport.coded_bits);
    d_encoder.encode(transport, d_payload, d_bits);
    d_scrambling = static_cast<uint32_t>(key);
    nr::Scrambler(d_scrambling).generate(d_sequence);
    nr::scramble(d_sequence, d_bits);
    modulate(transport.qm, window);
}

void FrameSource::modulate(int qm, Span<Sample> window) {
    nr::map(d_bits, qm, d_symbols);
    d_modulator->modulate(d_symbols, window);
}

} // namespace gr::zakotfs
