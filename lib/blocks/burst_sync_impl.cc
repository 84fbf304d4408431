#include "blocks/count_history.h"
#include "blocks/frame_block.h"
#include "blocks/restart.h"
#include "core/sync/burst_synchronizer.h"

#include <gnuradio/zakotfs/burst_sync.h>
#include <gnuradio/zakotfs/packet_decoder.h>

#include <deque>
#include <mutex>

namespace gr::zakotfs {
namespace {

class burst_sync_impl : public burst_sync, public CountHistory, FrameBlock {
public:
    explicit burst_sync_impl(const LinkConfig& link)
        : gr::block("burst_sync", antenna_streams(link.antennas), streams({})), FrameBlock(link),
          d_link(link), d_synchronizer(std::in_place, link, *d_waveform), d_inputs(link.antennas) {
        set_output_signature(streams({d_ports.window.bytes()}));
        set_tag_propagation_policy(TPP_DONT);
        // GNU Radio sizes the buffer before this block by the rate, and a small one wakes it often.
        set_relative_rate(1, std::clamp<size_t>(d_waveform->layout().step, 32768, 1 << 19));
        d_ports.size_buffers(*this);
    }

    bool check_topology(int, int) override {
        for (size_t port = 0; port < d_inputs.size(); ++port)
            if (Input& input = d_inputs[port]; std::exchange(input.is_ours_to_keep, false))
                input.keep(unread_samples(*detail()->input(port)));
        if (const gr::block_sptr decoder = std::exchange(d_decoder, nullptr))
            take_back(decoder->nitems_read(0));

        return true;
    }

    bool start() override {
        keep_buffer_sizes(*this);
        if (std::exchange(d_ended, false)) {
            d_earlier = counts();
            d_synchronizer.emplace(d_link, *d_waveform);
        }
        for (size_t port = 0; port < d_inputs.size(); ++port)
            d_inputs[port].is_ours_to_keep = must_keep_input(*this, static_cast<int>(port));
        d_undecoded.restore(detail()->output(0));
        const std::vector<gr::block_sptr> chain = blocks_up_to<packet_decoder>(*this);
        d_decoder = chain.empty() ? nullptr : chain.back();
        if (!d_decoder)
            d_sent_tags.clear();
        return true;
    }

    void forecast(int, gr_vector_int& required) override {
        const bool is_busy = d_more_frames || an_input_has_ended({});
        for (size_t port = 0; port < d_inputs.size(); ++port)
            required[port] = is_busy || !d_inputs[port].kept().empty() ? 0 : 1;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override {
        PerAntenna<size_t> consumed{};
        int frames = 0;
        while (frames < room) {
            if (d_synchronizer->next_frame(d_ports.window.item(out[0], frames))) {
                frames += pass_frame(nitems_written(0) + frames);
            } else if (push(available, in, consumed)) {
                continue;
            } else if (!d_ended && an_input_has_ended(consumed)) {
                d_synchronizer->finish();
                d_ended = true;
            } else {
                break;
            }
        }
        d_more_frames = frames == room;
        for (size_t port = 0; port < d_inputs.size(); ++port)
            consume(static_cast<int>(port), static_cast<int>(consumed[port]));
        const std::scoped_lock lock(d_counts_mutex);
        d_counts = totals();
        return d_ended && frames == 0 ? WORK_DONE : frames;
    }

    ReceiverCounts counts() const override {
        const std::scoped_lock lock(d_counts_mutex);
        return d_counts;
    }

    ReceiverCounts counts_after(uint64_t sample) const override {
        const std::scoped_lock lock(d_counts_mutex);
        for (auto burst = d_recent.rbegin(); burst != d_recent.rend(); ++burst)
            if (burst->sample == sample)
                return burst->counts;
        return d_counts;
    }

private:
    /// One antenna's samples that were unread at a restart, which come before any new ones.
    struct Input {
        Span<const Sample> kept() const { return Span<const Sample>(samples).subspan(used); }
        void keep(Span<const Sample> unread) {
            samples.erase(samples.begin(),
                          samples.begin() + static_cast<ptrdiff_t>(std::exchange(used, 0)));
            samples.insert(samples.end(), unread.begin(), unread.end());
        }

        bool is_ours_to_keep = false;
        std::vector<Sample> samples;
        size_t used = 0;
    };
    /// A burst whose frames have all gone out.
    struct Passed {
        uint64_t sample;
        uint64_t end_item; ///< in this run's output; 0 for an earlier run's
        ReceiverCounts counts;
    };
    /// Several times the bursts that a command lets its receiver run ahead.
    static constexpr size_t most_recent = 4096;

    ReceiverCounts totals() const {
        ReceiverCounts sum = d_synchronizer->counts();
        sum.samples += d_earlier.samples;
        sum.detections += d_earlier.detections;
        sum.header_failures += d_earlier.header_failures;
        sum.foreign += d_earlier.foreign;
        sum.foreign_waveforms |= d_earlier.foreign_waveforms;
        sum.cut += d_earlier.cut;
        return sum;
    }

    /// A restart discards the frames from number `decoded` on. Their bursts are output again from
    /// their first frames, if the output ring buffer still holds those. The others are counted as
    /// cut.
    void take_back(uint64_t decoded) {
        const uint64_t written = nitems_written(0);
        forget_overwritten_tags(written);
        uint64_t first = written;
        if (decoded < written && !detail()->done())
            for (const gr::tag_t& tag : d_sent_tags)
                if (tag.key == burst_key() && (first == written || tag.offset <= decoded))
                    first = tag.offset;
        while (!d_sent_tags.empty() && d_sent_tags.front().offset < first)
            d_sent_tags.pop_front();
        for (gr::tag_t& tag : d_sent_tags)
            tag.offset -= first;
        d_undecoded.save_from(first, {d_sent_tags.begin(), d_sent_tags.end()});
        d_skipping |= decoded < written && first == written;

        const std::scoped_lock lock(d_counts_mutex);
        uint64_t cut = 0;
        for (Passed& burst : d_recent) {
            cut += decoded < burst.end_item && burst.end_item <= first;
            burst.end_item -= std::min(burst.end_item, first);
        }
        d_earlier.cut += cut;
        d_counts.cut += cut;
        if (cut > 0)
            d_logger->warn("bursts that the restart cut before they were decoded: {:d}", cut);
    }

    void forget_overwritten_tags(uint64_t written) {
        const uint64_t ring = detail()->output(0)->bufsize();
        while (!d_sent_tags.empty() && d_sent_tags.front().offset + ring <= written)
            d_sent_tags.pop_front();
    }

    void send_tag(uint64_t item, const pmt::pmt_t& key, const pmt::pmt_t& value) {
        forget_overwritten_tags(item);
        gr::tag_t& tag = d_sent_tags.emplace_back();
        tag.offset = item;
        tag.key = key;
        tag.value = value;
        add_item_tag(0, tag);
    }

    /// Gives the synchronizer what all antennas have. False if one has nothing.
    bool push(const gr_vector_int& available, const gr_vector_const_void_star& in,
              PerAntenna<size_t>& consumed) {
        PerAntenna<Span<const Sample>> next;
        size_t count = SIZE_MAX;
        for (size_t port = 0; port < d_inputs.size(); ++port) {
            const Span<const Sample> fresh(static_cast<const Sample*>(in[port]), available[port]);
            const Span<const Sample> kept = d_inputs[port].kept();
            next[port] = kept.empty() ? fresh.subspan(consumed[port]) : kept;
            count = std::min(count, next[port].size());
        }
        if (count == 0)
            return false;
        for (size_t port = 0; port < d_inputs.size(); ++port)
            next[port] = next[port].first(count);
        const size_t taken = d_synchronizer->push(next, 0);
        for (size_t port = 0; port < d_inputs.size(); ++port)
            (d_inputs[port].kept().empty() ? consumed[port] : d_inputs[port].used) += taken;
        return true;
    }

    /// The stream ends when any antenna's input does.
    bool an_input_has_ended(const PerAntenna<size_t>& consumed) const {
        for (size_t port = 0; port < d_inputs.size(); ++port) {
            const gr::buffer_reader_sptr reader = detail()->input(port);
            const gr::thread::scoped_lock lock(*reader->mutex());
            if (reader->done() && d_inputs[port].kept().empty() &&
                static_cast<size_t>(reader->items_available()) == consumed[port])
                return true;
        }
        return false;
    }

    /// Tags the latest frame as `item`. False if it is the rest of a burst that a restart has cut.
    bool pass_frame(uint64_t item) {
        const BurstInfo& burst = d_synchronizer->burst();
        const bool is_last = d_synchronizer->frame_index() + 1 == burst.frames;
        if (d_synchronizer->frame_index() == 0) {
            d_skipping = false;
            send_tag(item, burst_key(), d_dicts.header(burst));
        }
        if (d_skipping) {
            d_earlier.cut += is_last;
            return false;
        }
        if (is_last) {
            send_tag(item, burst_end_key(), d_dicts.measured(burst));
            const std::scoped_lock lock(d_counts_mutex);
            if (d_recent.size() == most_recent)
                d_recent.pop_front();
            d_recent.push_back({burst.sample, item + 1, totals()});
        }
        return true;
    }

    LinkConfig d_link;
    std::optional<BurstSynchronizer> d_synchronizer;
    BurstDicts d_dicts;
    bool d_more_frames = false;
    bool d_ended = false;
    bool d_skipping = false;
    std::vector<Input> d_inputs;
    gr::block_sptr d_decoder;          ///< of the latest run
    std::deque<gr::tag_t> d_sent_tags; ///< GNU Radio drops its own once they are read
    Carryover d_undecoded;
    ReceiverCounts d_earlier; ///< of streams that have ended, and bursts that restarts have cut
    mutable std::mutex d_counts_mutex;
    ReceiverCounts d_counts;
    std::deque<Passed> d_recent;
};

} // namespace

burst_sync::sptr burst_sync::make(const LinkConfig& link) {
    return gnuradio::make_block_sptr<burst_sync_impl>(link);
}

} // namespace gr::zakotfs
