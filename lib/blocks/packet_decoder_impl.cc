#include "blocks/frame_block.h"
#include "blocks/live_buffer.h"
#include "blocks/own_stage_blocks.h"
#include "core/link/packet_codec.h"

#include <atomic>

namespace gr::zakotfs {
namespace {

class packet_decoder_impl : public packet_decoder,
                            public KeepsDeadline,
                            public TaggedByFirstInput,
                            FrameBlock {
public:
    packet_decoder_impl(const LinkConfig& link, std::shared_ptr<OwnStages> own)
        : gr::sync_block("packet_decoder", streams({}), streams({})),
          FrameBlock(link, std::move(own)), d_rounds(link.feedback_rounds),
          d_threads(link.threads) {
        const int llr = d_ports.llr.bytes(), grid = d_ports.grid.bytes();
        const int unfolded = d_ports.unfolded.bytes();
        set_input_signature(
            d_own ? streams({llr, grid, unfolded, d_ports.taps.bytes(), d_ports.noise.bytes()})
                  : streams({llr, grid, unfolded}, 1));
        // Not while the flowgraph starts, where a user's error could not reach its caller.
        if (d_own)
            d_decoder.emplace(*d_waveform, d_rounds, d_own.get());
        message_port_register_out(d_pdus);
        message_port_register_out(d_failures);
    }

    bool check_topology(int inputs, int) override {
        if (!d_own && (!d_decoder || inputs != d_inputs))
            d_decoder.emplace(*d_waveform, inputs == 3 ? d_rounds : 0, nullptr, d_threads);
        d_decoder->set_deadline(d_has_time);
        d_decoder->borrow_frames();
        d_inputs = inputs;
        return inputs != 2;
    }

    void set_deadline(std::function<bool()> has_time) override { d_has_time = std::move(has_time); }
    size_t antennas() const override { return d_waveform->layout().antennas; }

    int work(int frames, gr_vector_const_void_star& in, gr_vector_void_star&) override {
        gather_tags(*this, frames);
        try {
            for (int frame = 0; frame < frames; ++frame)
                decode(in, frame);
        } catch (const StageStopped&) {
            frames = WORK_DONE;
        }
        d_decoder->keep_frames();
        return frames;
    }

    ReceiverCounts counts() const override {
        ReceiverCounts counts;
        counts.packets = d_packets;
        counts.crc_failures = d_crc_failures;
        counts.feedback_skipped = d_feedback_skipped;
        return counts;
    }

private:
    void decode(const gr_vector_const_void_star& in, int frame) {
        if (begins_burst(frame) && PacketFormat::exists(header_of(d_burst)))
            d_decoder->begin(d_burst);
        Observation observed;
        ChannelEstimate first_pass;
        if (in.size() > 1)
            observed = observation_at(in, 1, frame);
        if (d_own)
            first_pass = estimate_at(in, 3, frame);
        if (d_decoder->add_frame(d_ports.llr.item(in[0], frame), observed, first_pass))
            publish(d_decoder->finish(), tag_at(frame, burst_end_key()));
    }

    void publish(Span<const uint8_t> payload, const pmt::pmt_t& measured) {
        pmt::pmt_t meta = measured ? measured : BurstDicts().header(d_burst);
        if (d_decoder->ran_out_of_time()) {
            meta = pmt::dict_add(meta, d_skipped_key, pmt::PMT_T);
            ++d_feedback_skipped;
        }
        ++(payload.empty() ? d_crc_failures : d_packets);
        if (payload.empty())
            message_port_pub(d_failures, meta);
        else
            message_port_pub(d_pdus,
                             pmt::cons(meta, pmt::init_u8vector(payload.size(), payload.data())));
    }

    const pmt::pmt_t d_pdus = pmt::mp("pdus");
    const pmt::pmt_t d_failures = pmt::mp("failures");
    const pmt::pmt_t d_skipped_key = pmt::mp("feedback_skipped");
    int d_rounds;
    int d_threads;
    std::function<bool()> d_has_time;
    int d_inputs = 0;
    std::optional<PacketDecoder> d_decoder;
    std::atomic<uint64_t> d_packets = 0, d_crc_failures = 0, d_feedback_skipped = 0;
};

} // namespace

packet_decoder::sptr packet_decoder::make(const LinkConfig& link) {
    return make_packet_decoder(link, nullptr);
}

packet_decoder::sptr make_packet_decoder(const LinkConfig& link, std::shared_ptr<OwnStages> own) {
    return gnuradio::make_block_sptr<packet_decoder_impl>(link, std::move(own));
}

} // namespace gr::zakotfs
