#include "blocks/frame_block.h"
#include "core/link/packet_codec.h"

#include <gnuradio/zakotfs/packet_decoder.h>

#include <atomic>

namespace gr::zakotfs {
namespace {

class packet_decoder_impl : public packet_decoder, FrameBlock {
public:
    explicit packet_decoder_impl(const LinkConfig& link)
        : gr::sync_block("packet_decoder", streams({}), streams({})), FrameBlock(link),
          d_rounds(link.feedback_rounds) {
        set_input_signature(
            streams({d_ports.llr.bytes(), d_ports.grid.bytes(), d_ports.unfolded.bytes()}, 1));
        message_port_register_out(d_pdus);
        message_port_register_out(d_failures);
    }

    bool check_topology(int inputs, int) override {
        if (!d_decoder || inputs != d_inputs)
            d_decoder.emplace(*d_waveform, inputs == 3 ? d_rounds : 0);
        d_inputs = inputs;
        return inputs != 2;
    }

    int work(int frames, gr_vector_const_void_star& in, gr_vector_void_star&) override {
        gather_tags(*this, frames);
        for (int frame = 0; frame < frames; ++frame) {
            if (begins_burst(frame) && PacketFormat::exists(header_of(d_burst)))
                d_decoder->begin(d_burst);
            const Observation observed = in.size() == 3
                                             ? Observation{d_ports.grid.item(in[1], frame),
                                                           d_ports.unfolded.item(in[2], frame)}
                                             : Observation{};
            if (d_decoder->add_frame(d_ports.llr.item(in[0], frame), observed))
                publish(d_decoder->finish(), tag_at(frame, burst_end_key()));
        }
        return frames;
    }

    ReceiverCounts counts() const override {
        ReceiverCounts counts;
        counts.packets = d_packets;
        counts.crc_failures = d_crc_failures;
        return counts;
    }

private:
    void publish(Span<const uint8_t> payload, const pmt::pmt_t& measured) {
        const pmt::pmt_t meta = measured ? measured : header_dict(d_burst);
        ++(payload.empty() ? d_crc_failures : d_packets);
        if (payload.empty())
            message_port_pub(d_failures, meta);
        else
            message_port_pub(d_pdus,
                             pmt::cons(meta, pmt::init_u8vector(payload.size(), payload.data())));
    }

    const pmt::pmt_t d_pdus = pmt::mp("pdus");
    const pmt::pmt_t d_failures = pmt::mp("failures");
    int d_rounds;
    int d_inputs = 0;
    std::optional<PacketDecoder> d_decoder;
    std::atomic<uint64_t> d_packets = 0, d_crc_failures = 0;
};

} // namespace

packet_decoder::sptr packet_decoder::make(const LinkConfig& link) {
    return gnuradio::make_block_sptr<packet_decoder_impl>(link);
}

} // namespace gr::zakotfs
