#include "core/link/packet_codec.h"

#include "core/nr/qam.h"

#include <algorithm>

namespace gr::zakotfs {

Header header_of(const BurstInfo& burst) {
    return {air_interface_version, burst.waveform, burst.mcs_table, burst.mcs,
            burst.length,          burst.sequence, burst.own_mcs};
}

size_t PacketEncoder::begin(const Header& header, Span<const uint8_t> payload) {
    const PacketFormat format(header, d_symbols_per_frame);
    const auto checksum = PacketFormat::checksum(payload);
    d_message.assign(payload.begin(), payload.end());
    d_message.insert(d_message.end(), checksum.begin(), checksum.end());
    d_coded.resize(format.transport.coded_bits);
    d_encoder.encode(format.transport, d_message, d_coded);
    d_scrambler.reset(format.scrambling);
    d_qm = format.transport.qm;
    d_sequence.resize(d_symbols_per_frame * d_qm);
    d_next_bit = 0;
    return format.frames;
}

void PacketEncoder::next_frame(Span<Sample> symbols) {
    const Span<uint8_t> bits(&d_coded[d_next_bit], d_sequence.size());
    d_scrambler.generate(d_sequence);
    nr::scramble(d_sequence, bits);
    nr::map(bits, d_qm, symbols);
    d_next_bit += bits.size();
}

PacketDecoder::PacketDecoder(const Waveform& waveform, int feedback_rounds, OwnStages* own,
                             int threads)
    : d_symbols_per_frame(waveform.layout().data_symbols),
      d_decoder(waveform, Timing::acquired, feedback_rounds, own, threads) {}

void PacketDecoder::begin(const BurstInfo& burst) {
    d_frames_left = 0;
    const PacketFormat format(header_of(burst), d_symbols_per_frame);
    d_decoder.begin(format.transport, format.scrambling);
    d_message.resize(burst.length + PacketFormat::crc_bytes);
    d_frames_left = format.frames;
    d_noise = burst.noise;
}

bool PacketDecoder::add_frame(Span<const float> llr, const Observation& frame,
                              const ChannelEstimate& first_pass) {
    if (d_frames_left == 0)
        return false;
    d_decoder.add_frame(llr, frame, d_noise, {}, first_pass);
    return --d_frames_left == 0;
}

Span<const uint8_t> PacketDecoder::finish() {
    if (!d_decoder.finish(d_message))
        return {};
    const Span<const uint8_t> payload(d_message.data(), d_message.size() - PacketFormat::crc_bytes);
    const auto checksum = PacketFormat::checksum(payload);
    return std::equal(checksum.begin(), checksum.end(), payload.end()) ? payload
                                                                       : Span<const uint8_t>();
}

} // namespace gr::zakotfs
