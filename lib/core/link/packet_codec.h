#pragma once

#include "core/link/feedback_decoder.h"
#include "core/sync/burst_format.h"

#include <gnuradio/zakotfs/core/packet.h>

namespace gr::zakotfs {

Header header_of(const BurstInfo& burst);

/// Encodes a packet as the QAM symbols of its frames: CRC-32, NR transport coding, scrambling,
/// mapping.
class PacketEncoder {
public:
    explicit PacketEncoder(size_t symbols_per_frame) : d_symbols_per_frame(symbols_per_frame) {}

    /// Returns the number of frames. Throws for a length or an MCS that does not exist.
    size_t begin(const Header& header, Span<const uint8_t> payload);
    void next_frame(Span<Sample> symbols);

private:
    size_t d_symbols_per_frame;
    nr::TransportEncoder d_encoder;
    nr::Scrambler d_scrambler;
    std::vector<uint8_t> d_message;
    std::vector<uint8_t> d_coded;
    std::vector<uint8_t> d_sequence;
    size_t d_next_bit = 0;
    int d_qm = 2;
};

/// Decodes a packet from the LLRs of its burst's frames.
class PacketDecoder {
public:
    PacketDecoder(const Waveform& waveform, int feedback_rounds, OwnStages* own = nullptr,
                  int threads = 1);

    void set_deadline(std::function<bool()> has_time) {
        d_decoder.set_deadline(std::move(has_time));
    }
    void borrow_frames() { d_decoder.borrow_frames(); }
    void keep_frames() { d_decoder.keep_frames(); }
    void begin(const BurstInfo& burst);
    /// True after the burst's last frame. `frame` may be empty where there is no feedback.
    bool add_frame(Span<const float> llr, const Observation& frame,
                   const ChannelEstimate& first_pass = {});
    /// The payload, or nothing unless every CRC holds.
    Span<const uint8_t> finish();
    bool ran_out_of_time() const { return d_decoder.ran_out_of_time(); }

private:
    size_t d_symbols_per_frame;
    FeedbackDecoder d_decoder;
    std::vector<uint8_t> d_message;
    size_t d_frames_left = 0;
    float d_noise = 0;
};

} // namespace gr::zakotfs
