#include "blocks/frame_block.h"
#include "core/sync/burst_synchronizer.h"

#include <gnuradio/buffer_reader.h>
#include <gnuradio/zakotfs/burst_sync.h>

#include <mutex>

namespace gr::zakotfs {
namespace {

class burst_sync_impl : public burst_sync, FrameBlock {
public:
    explicit burst_sync_impl(const LinkConfig& link)
        : gr::block("burst_sync", streams({sizeof(Sample)}), streams({})), FrameBlock(link),
          d_link(link), d_synchronizer(std::in_place, link, *d_waveform) {
        set_output_signature(streams({d_ports.window.bytes()}));
        set_tag_propagation_policy(TPP_DONT);
        // GNU Radio sizes the buffer before this block by the rate, and a small one wakes it often.
        set_relative_rate(1, std::clamp<size_t>(d_waveform->layout().step, 32768, 1 << 19));
        d_ports.size_buffers(*this);
    }

    bool start() override {
        if (std::exchange(d_ended, false))
            d_synchronizer.emplace(d_link, *d_waveform);
        return true;
    }

    void forecast(int, gr_vector_int& required) override {
        required[0] = d_more_frames || input_ends_after(0) ? 0 : 1;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override {
        const Span<const Sample> samples(static_cast<const Sample*>(in[0]), available[0]);
        size_t consumed = 0;
        int frames = 0;
        while (frames < room) {
            if (d_synchronizer->next_frame(d_ports.window.item(out[0], frames))) {
                tag_frame(frames++);
            } else if (consumed < samples.size()) {
                consumed += d_synchronizer->push(samples.subspan(consumed));
            } else if (!d_ended && input_ends_after(consumed)) {
                d_synchronizer->finish();
                d_ended = true;
            } else {
                break;
            }
        }
        d_more_frames = frames == room;
        consume_each(static_cast<int>(consumed));
        const std::scoped_lock lock(d_counts_mutex);
        d_counts = d_synchronizer->counts();
        return d_ended && frames == 0 ? WORK_DONE : frames;
    }

    ReceiverCounts counts() const override {
        const std::scoped_lock lock(d_counts_mutex);
        return d_counts;
    }

private:
    bool input_ends_after(size_t samples) const {
        const gr::buffer_reader_sptr reader = detail()->input(0);
        const gr::thread::scoped_lock lock(*reader->mutex());
        return reader->done() && static_cast<size_t>(reader->items_available()) == samples;
    }

    void tag_frame(int frame) {
        const BurstInfo& burst = d_synchronizer->burst();
        const uint64_t offset = nitems_written(0) + frame;
        if (d_synchronizer->frame_index() == 0)
            add_item_tag(0, offset, burst_key(), header_dict(burst));
        if (d_synchronizer->frame_index() + 1 == burst.frames)
            add_item_tag(0, offset, burst_end_key(), measured_dict(burst));
    }

    LinkConfig d_link;
    std::optional<BurstSynchronizer> d_synchronizer;
    bool d_more_frames = false;
    bool d_ended = false;
    mutable std::mutex d_counts_mutex;
    ReceiverCounts d_counts;
};

} // namespace

burst_sync::sptr burst_sync::make(const LinkConfig& link) {
    return gnuradio::make_block_sptr<burst_sync_impl>(link);
}

} // namespace gr::zakotfs
