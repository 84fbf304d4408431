#include "blocks/frame_block.h"
#include "blocks/restart.h"
#include "core/link/packet_codec.h"
#include "core/sync/burst_builder.h"

#include <gnuradio/zakotfs/burst_builder.h>

namespace gr::zakotfs {
namespace {

class burst_builder_impl : public burst_builder, public KeepsOutput, FrameBlock {
public:
    explicit burst_builder_impl(const LinkConfig& link)
        : gr::block("burst_builder", streams({}), streams({sizeof(Sample)})), FrameBlock(link),
          d_builder(link, d_waveform->layout()) {
        set_input_signature(streams({d_ports.sent_window.bytes()}));
        set_tag_propagation_policy(TPP_DONT);
        set_relative_rate(d_waveform->layout().step, 1);
        set_min_output_buffer(
            0, static_cast<long>(round_up(
                   std::clamp<size_t>(4 * d_ports.sent_window.used, 32768, 1 << 20), 8192)));
    }

    bool check_topology(int, int) override {
        d_unread_output.save();
        return true;
    }

    bool start() override {
        keep_buffer_sizes(*this);
        d_unread_output.restore(detail()->output(0));
        return true;
    }

    void forecast(int, gr_vector_int& required) override {
        required[0] = d_sent < d_samples.size() ? 0 : 1;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override {
        gather_tags(*this, available[0]);
        int frame = 0;
        size_t produced = 0;
        while (produced < static_cast<size_t>(room)) {
            if (d_sent == d_samples.size()) {
                if (frame == available[0])
                    break;
                take_frame(frame, d_ports.sent_window.item(in[0], frame), produced);
                ++frame;
                continue;
            }
            const size_t count = std::min(room - produced, d_samples.size() - d_sent);
            std::copy_n(&d_samples[d_sent], count, static_cast<Sample*>(out[0]) + produced);
            produced += count;
            d_sent += count;
            if (d_sent == d_samples.size() && d_builder.complete())
                add_item_tag(0, nitems_written(0) + produced - 1, d_eob, pmt::PMT_T);
        }
        consume_each(frame);
        return static_cast<int>(produced);
    }

private:
    void take_frame(int frame, Span<const Sample> window, size_t produced) {
        d_samples.clear();
        d_sent = 0;
        if (begins_burst(frame) && PacketFormat::exists(header_of(d_burst))) {
            const size_t length = d_builder.begin(header_of(d_burst));
            add_item_tag(0, nitems_written(0) + produced, d_sob, pmt::PMT_T);
            add_item_tag(0, nitems_written(0) + produced, d_length,
                         pmt::from_long(static_cast<long>(length)));
        }
        if (!d_builder.complete())
            d_builder.add_frame(window, d_samples);
    }

    const pmt::pmt_t d_sob = pmt::mp("tx_sob");
    const pmt::pmt_t d_eob = pmt::mp("tx_eob");
    const pmt::pmt_t d_length = pmt::mp("burst_len");
    BurstBuilder d_builder;
    std::vector<Sample> d_samples;
    size_t d_sent = 0;
};

} // namespace

burst_builder::sptr burst_builder::make(const LinkConfig& link) {
    return gnuradio::make_block_sptr<burst_builder_impl>(link);
}

} // namespace gr::zakotfs
