#include <gnuradio/zakotfs/channel_emulator.h>

#include "blocks/frame_ports.h"
#include "blocks/restart.h"
#include "core/channel/emulator.h"
#include "core/require.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>
#include <mutex>
#include <utility>

namespace gr::zakotfs {

class channel_emulator_impl : public channel_emulator, public KeepsOutput {
public:
    explicit channel_emulator_impl(const ChannelConfig& config)
        : gr::block("channel_emulator", antenna_streams(1),
                    antenna_streams(config.array.antennas)) {
        require(config.array.antennas > 0, "a receiver has 1 to 4 antennas");
        for (size_t antenna = 0; antenna < config.array.antennas; ++antenna)
            d_antennas.push_back({Emulator(config, antenna), {}});
        set_tag_propagation_policy(TPP_DONT);
    }

    ChannelConfig config() const override {
        const std::lock_guard lock(d_mutex);
        return d_antennas[0].emulator.config();
    }

    void set_config(const ChannelConfig& config) override {
        const std::lock_guard lock(d_mutex);
        for (auto& [emulator, ready, unread] : d_antennas)
            emulator.configure(config);
    }

    bool check_topology(int, int) override {
        for (size_t port = 0; port < d_antennas.size(); ++port)
            unread_output(port).save();
        if (std::exchange(d_keeps_input, false)) {
            const std::lock_guard lock(d_mutex);
            take(unread_samples(*detail()->input(0)));
        }
        return true;
    }

    bool start() override {
        for (size_t port = 0; port < d_antennas.size(); ++port)
            unread_output(port).restore(detail()->output(port));
        d_keeps_input = must_keep_input(*this);
        if (d_flushed) {
            d_flushed = false;
            d_delivered = d_burst_left = 0;
            d_waiting_tags.clear();
        }
        return true;
    }

    // Requiring no input once it has ended makes the scheduler call once more, for the last echo.
    void forecast(int, gr_vector_int& required) override {
        required[0] = d_antennas[0].ready.empty() && !input_ended() ? 1 : 0;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override {
        if (d_antennas[0].ready.empty()) {
            const std::lock_guard lock(d_mutex);
            const int count = std::min(room, available[0]);
            if (count > 0) {
                take({static_cast<const Sample*>(inputs[0]), static_cast<size_t>(count)});
                consume_each(count);
            } else if (d_flushed) {
                return WORK_DONE;
            } else if (input_ended()) {
                for (auto& [emulator, ready, unread] : d_antennas)
                    emulator.flush(ready);
                d_flushed = true;
            }
        }
        return deliver(outputs, static_cast<size_t>(room));
    }

private:
    using Tags = Span<const tag_t>;
    /// All antennas produce the same number of samples, so the first one's counts serve for all.
    struct Antenna {
        Emulator emulator;
        std::vector<Sample> ready;
        Carryover unread{}; ///< unused by the first antenna, which has `d_unread_output`
    };

    Carryover& unread_output(size_t port) {
        return port == 0 ? d_unread_output : d_antennas[port].unread;
    }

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
            for (auto& [emulator, ready, unread] : d_antennas)
                emulator.process(in.first(count), ready);
            in = in.subspan(count);
            offset += count;
            if (d_burst_left > 0 && (d_burst_left -= count) == 0)
                for (auto& [emulator, ready, unread] : d_antennas)
                    emulator.end_burst(ready);
        }
    }

    /// Acts on the tags of the next sample, and queues them at their places in the output.
    void open(Tags tags) {
        const auto has = [&](const pmt::pmt_t& key) {
            return std::any_of(tags.begin(), tags.end(),
                               [&](const tag_t& tag) { return pmt::eq(tag.key, key); });
        };
        if (has(d_start_key) || has(d_length_key))
            for (auto& [emulator, ready, unread] : d_antennas)
                emulator.begin_burst();
        const Emulator& first = d_antennas[0].emulator;
        for (tag_t tag : tags) {
            tag.offset = first.output_index();
            if (pmt::eq(tag.key, d_end_key)) {
                tag.offset = std::max<uint64_t>(first.output_index(1), 1) - 1;
            } else if (pmt::eq(tag.key, d_length_key) && pmt::is_integer(tag.value) &&
                       pmt::to_long(tag.value) > 0) {
                d_burst_left = pmt::to_long(tag.value);
                for (auto& [emulator, ready, unread] : d_antennas)
                    tag.value = pmt::from_long(static_cast<long>(emulator.promise(d_burst_left)));
            }
            d_waiting_tags.push_back(tag);
        }
        if (has(d_end_key))
            d_burst_left = 1;
    }

    int deliver(gr_vector_void_star& outputs, size_t room) {
        const size_t count = std::min(room, d_antennas[0].ready.size());
        for (size_t port = 0; port < d_antennas.size(); ++port) {
            std::vector<Sample>& ready = d_antennas[port].ready;
            std::copy_n(ready.begin(), count, static_cast<Sample*>(outputs[port]));
            ready.erase(ready.begin(), ready.begin() + static_cast<std::ptrdiff_t>(count));
        }
        const auto due = [&](const tag_t& tag) { return tag.offset < d_delivered + count; };
        for (tag_t tag : d_waiting_tags) {
            if (due(tag)) {
                const uint64_t ahead = std::max(tag.offset, d_delivered) - d_delivered;
                for (unsigned port = 0; port < d_antennas.size(); ++port) {
                    tag.offset = nitems_written(port) + ahead;
                    add_item_tag(port, tag);
                }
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
    std::vector<Antenna> d_antennas;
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
