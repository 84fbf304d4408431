#include <gnuradio/zakotfs/channel_emulator.h>

#include "blocks/restart.h"
#include "core/channel/emulator.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <algorithm>
#include <mutex>
#include <utility>

namespace gr::zakotfs {

class channel_emulator_impl : public channel_emulator, public KeepsOutput {
public:
    explicit channel_emulator_impl(const ChannelConfig& config)
        : gr::block("channel_emulator", io_signature::make(1, 1, sizeof(Sample)),
                    io_signature::make(1, 1, sizeof(Sample))),
          d_emulator(config) {
        set_tag_propagation_policy(TPP_DONT);
    }

    ChannelConfig config() const override {
        const std::lock_guard lock(d_mutex);
        return d_emulator.config();
    }

    void set_config(const ChannelConfig& config) override {
        const std::lock_guard lock(d_mutex);
        d_emulator.configure(config);
    }

    bool check_topology(int, int) override {
        d_unread_output.save();
        if (std::exchange(d_keeps_input, false)) {
            const std::lock_guard lock(d_mutex);
            take(unread_samples(*detail()->input(0)));
        }
        return true;
    }

    bool start() override {
        d_unread_output.restore(detail()->output(0));
        d_keeps_input = must_keep_input(*this);
        if (d_flushed) {
            d_flushed = false;
            d_delivered = d_burst_left = 0;
            d_waiting_tags.clear();
        }
        return true;
    }

    // Asking for nothing at the input's end is what gets the last call, for the tail.
    void forecast(int, gr_vector_int& required) override {
        required[0] = d_ready.empty() && !input_ended() ? 1 : 0;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override {
        if (d_ready.empty()) {
            const std::lock_guard lock(d_mutex);
            const int count = std::min(room, available[0]);
            if (count > 0) {
                take({static_cast<const Sample*>(inputs[0]), static_cast<size_t>(count)});
                consume_each(count);
            } else if (d_flushed) {
                return WORK_DONE;
            } else if (input_ended()) {
                d_emulator.flush(d_ready);
                d_flushed = true;
            }
        }
        return deliver({static_cast<Sample*>(outputs[0]), static_cast<size_t>(room)});
    }

private:
    using Tags = Span<const tag_t>;

    bool input_ended() const {
        const auto reader = detail()->input(0);
        const gr::thread::scoped_lock lock(*reader->mutex());
        return reader->done() && reader->items_available() == 0;
    }

    /// Runs `in` through the emulator, stopping at each tagged sample and at a burst's end.
    void take(Span<const Sample> in) {
        uint64_t offset = nitems_read(0);
        get_tags_in_range(d_tags, 0, offset, offset + in.size());
        std::stable_sort(d_tags.begin(), d_tags.end(),
                         [](const tag_t& a, const tag_t& b) { return a.offset < b.offset; });
        for (Tags rest(d_tags); !in.empty();) {
            size_t tagged = 0;
            while (tagged < rest.size() && rest[tagged].offset == offset)
                ++tagged;
            const Tags here = rest.first(tagged);
            rest = rest.subspan(tagged);
            open(here);

            size_t count = rest.empty() ? in.size() : rest[0].offset - offset;
            if (d_burst_left > 0)
                count = std::min<uint64_t>(count, d_burst_left);
            d_emulator.process(in.first(count), d_ready);
            in = in.subspan(count);
            offset += count;
            if (d_burst_left > 0 && (d_burst_left -= count) == 0)
                d_emulator.end_burst(d_ready);
        }
    }

    /// Acts on the tags of the next sample, and queues them at their places in the output.
    void open(Tags tags) {
        const auto has = [&](const pmt::pmt_t& key) {
            return std::any_of(tags.begin(), tags.end(),
                               [&](const tag_t& tag) { return pmt::eq(tag.key, key); });
        };
        if (has(d_start_key) || has(d_length_key))
            d_emulator.begin_burst();
        for (tag_t tag : tags) {
            tag.offset = d_emulator.output_index();
            if (pmt::eq(tag.key, d_end_key)) {
                tag.offset = std::max<uint64_t>(d_emulator.output_index(1), 1) - 1;
            } else if (pmt::eq(tag.key, d_length_key) && pmt::is_integer(tag.value) &&
                       pmt::to_long(tag.value) > 0) {
                d_burst_left = pmt::to_long(tag.value);
                tag.value = pmt::from_long(static_cast<long>(d_emulator.promise(d_burst_left)));
            }
            d_waiting_tags.push_back(tag);
        }
        if (has(d_end_key))
            d_burst_left = 1;
    }

    int deliver(Span<Sample> out) {
        const size_t count = std::min(out.size(), d_ready.size());
        std::copy_n(d_ready.begin(), count, out.begin());
        d_ready.erase(d_ready.begin(), d_ready.begin() + static_cast<std::ptrdiff_t>(count));
        const auto due = [&](const tag_t& tag) { return tag.offset < d_delivered + count; };
        for (tag_t tag : d_waiting_tags) {
            if (due(tag)) {
                tag.offset = nitems_written(0) + std::max(tag.offset, d_delivered) - d_delivered;
                add_item_tag(0, tag);
            }
        }
        d_waiting_tags.erase(std::remove_if(d_waiting_tags.begin(), d_waiting_tags.end(), due),
                             d_waiting_tags.end());
        d_delivered += count;
        return static_cast<int>(count);
    }

    const pmt::pmt_t d_start_key = pmt::intern("tx_sob");
    const pmt::pmt_t d_end_key = pmt::intern("tx_eob");
    const pmt::pmt_t d_length_key = pmt::intern("burst_len");

    mutable std::mutex d_mutex;
    Emulator d_emulator;
    std::vector<Sample> d_ready;
    std::vector<tag_t> d_tags;
    std::vector<tag_t> d_waiting_tags; ///< at the emulator's output indices
    uint64_t d_delivered = 0;
    uint64_t d_burst_left = 0; ///< input samples to the burst's end, where that is known
    bool d_flushed = false;
    bool d_keeps_input = false;
};

channel_emulator::sptr channel_emulator::make(const ChannelConfig& config) {
    return gnuradio::make_block_sptr<channel_emulator_impl>(config);
}

} // namespace gr::zakotfs
