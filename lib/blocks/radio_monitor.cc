#include <gnuradio/zakotfs/radio_monitor.h>

#include "core/require.h"
#include "radio_levels.h"
#include "restart.h"

#include <gnuradio/io_signature.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <optional>
#include <utility>

namespace gr::zakotfs {
namespace {

class radio_monitor_impl : public radio_monitor {
public:
    radio_monitor_impl(double rate, double fill, double buffer, bool timestamps)
        : gr::block("radio_monitor", io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make(1, 1, sizeof(gr_complex))),
          d_rate(rate), d_longest_fill(std::llround(fill * rate)), d_trusts_time(timestamps) {
        set_tag_propagation_policy(TPP_DONT);
        set_min_output_buffer(0, radio_buffer_samples(buffer, rate));
    }

    std::map<std::string, uint64_t> counts() const override {
        return {{"samples", d_samples},
                {"overflows", d_overflows},
                {"lost", d_lost},
                {"clipped", d_clipped}};
    }

    float peak() const override { return d_peak; }

    // Offsets count from 0 again, so an earlier run's stamp would give a wrong gap.
    bool start() override {
        keep_buffer_sizes(*this);
        d_stamp.reset();
        d_tagged_rate = 0;
        return true;
    }

    void forecast(int, gr_vector_int& required) override { required[0] = 1; }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override {
        auto* out = static_cast<gr_complex*>(outputs[0]);
        const int count = read_times(std::min(room, available[0]));
        if (d_zeros_left > 0) {
            const auto zeros = static_cast<int>(std::min<int64_t>(room, d_zeros_left));
            std::fill_n(out, zeros, gr_complex());
            d_zeros_left -= zeros;
            return zeros;
        }
        const uint64_t first = nitems_read(0);
        get_tags_in_range(d_tags, 0, first, first + count);
        for (const auto& tag : d_tags) {
            if (tag.key == d_rate_key && !d_stamp && pmt::is_real(tag.value))
                note_untimed_rate(pmt::to_double(tag.value));
            if (d_trusts_time || tag.key != d_time_key)
                add_item_tag(0, nitems_written(0) + (tag.offset - first), tag.key, tag.value);
        }
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        std::copy_n(in, count, out);
        watch_levels(in, count);
        consume_each(count);
        return count;
    }

private:
    struct Stamp {
        uint64_t offset;
        int64_t whole;
        double fraction;
    };

    static constexpr float clipping_level = 0.99f;
    static constexpr float weak_level = 0.01f; // -40 dBFS
    static constexpr double weak_seconds = 3, seconds_between_warnings = 5;

    /// Handles an `rx_time` tag on the first sample, and returns the samples before the next such
    /// tag.
    int read_times(int count) {
        if (!d_trusts_time)
            return count;
        const uint64_t first = nitems_read(0);
        get_tags_in_range(d_tags, 0, first, first + count, d_time_key);
        for (const auto& tag : d_tags) {
            if (tag.offset > first)
                count = std::min(count, static_cast<int>(tag.offset - first));
            else if (is_time(tag.value) && (!d_stamp || d_stamp->offset != first))
                follow({first, static_cast<int64_t>(pmt::to_uint64(pmt::tuple_ref(tag.value, 0))),
                        pmt::to_double(pmt::tuple_ref(tag.value, 1))});
        }
        return count;
    }

    static bool is_time(const pmt::pmt_t& value) {
        return pmt::is_tuple(value) && pmt::length(value) == 2 &&
               pmt::is_uint64(pmt::tuple_ref(value, 0)) && pmt::is_real(pmt::tuple_ref(value, 1));
    }

    // A retune also produces an `rx_time` tag, but no gap. A clock that was set back is no gap
    // either.
    void follow(const Stamp& stamp) {
        if (d_stamp) {
            const double elapsed = static_cast<double>(stamp.whole - d_stamp->whole) +
                                   (stamp.fraction - d_stamp->fraction);
            const double lost =
                elapsed * d_rate - static_cast<double>(stamp.offset - d_stamp->offset);
            if (lost >= 0.5 && lost < 1e18)
                note_gap(std::llround(lost));
        }
        d_stamp = stamp;
        get_tags_in_range(d_rate_tags, 0, stamp.offset, stamp.offset + 1, d_rate_key);
        for (const auto& tag : d_rate_tags)
            if (pmt::is_real(tag.value))
                follow_rate(pmt::to_double(tag.value));
    }

    void follow_rate(double rate) {
        if (std::abs(rate / d_rate - 1) > 1e-6)
            d_logger->warn("the radio runs at {:.9g} S/s, not {:.9g}; give the link that rate",
                           rate, d_rate);
        d_rate = rate;
    }

    // After an overflow gr-soapy repeats its tags, which is the only sign where there is no clock.
    void note_untimed_rate(double rate) {
        if (std::exchange(d_tagged_rate, rate) != rate)
            return;
        ++d_overflows;
        if (is_due(d_next_gap_warning))
            d_logger->warn("overflow: samples were lost, in {:d} gaps so far", d_overflows.load());
    }

    void note_gap(int64_t lost) {
        ++d_overflows;
        d_lost += lost;
        d_zeros_left = std::min(lost, d_longest_fill);
        add_item_tag(0, nitems_written(0) + d_zeros_left, d_gap_key, pmt::from_uint64(lost));
        if (is_due(d_next_gap_warning))
            d_logger->warn("overflow: {:d} samples lost, in {:d} gaps so far", d_lost.load(),
                           d_overflows.load());
    }

    void watch_levels(const gr_complex* samples, int count) {
        const RadioLevels levels = measure_radio_levels(samples, count, clipping_level);
        const double before = seconds();
        d_samples += count;
        d_clipped += levels.clipped;
        d_peak = std::max(d_peak.load(), levels.peak);
        if (levels.clipped > 0 && is_due(d_next_clip_warning))
            d_logger->warn("the receiver clips; lower a gain or add attenuation");
        if (before < weak_seconds && seconds() >= weak_seconds && d_peak < weak_level)
            d_logger->warn("the signal is weak: its peak is {:.0f} dBFS; if a transmitter is on, "
                           "raise a gain and check the antenna port",
                           20 * std::log10(d_peak.load()));
    }

    double seconds() const { return static_cast<double>(d_samples) / d_rate; }

    bool is_due(double& next_warning) const {
        if (seconds() < next_warning)
            return false;
        next_warning = seconds() + seconds_between_warnings;
        return true;
    }

    const pmt::pmt_t d_time_key = pmt::mp("rx_time"), d_rate_key = pmt::mp("rx_rate"),
                     d_gap_key = pmt::mp("gap");
    double d_rate;
    const int64_t d_longest_fill;
    const bool d_trusts_time;
    double d_tagged_rate = 0;
    std::optional<Stamp> d_stamp;
    int64_t d_zeros_left = 0;
    double d_next_gap_warning = 0, d_next_clip_warning = 0;
    std::vector<tag_t> d_tags, d_rate_tags;
    std::atomic<float> d_peak{0};
    std::atomic<uint64_t> d_samples{0}, d_overflows{0}, d_lost{0}, d_clipped{0};
};

} // namespace

radio_monitor::sptr radio_monitor::make(double sample_rate, double fill, double buffer,
                                        bool timestamps) {
    require(sample_rate >= 1 && sample_rate <= 1e10, "sample rate must be from 1 Hz to 10 GHz");
    require(fill >= 0 && fill <= 60, "fill must be from 0 to 60 s");
    require(buffer >= 0 && buffer <= 60, "buffer must be from 0 to 60 s");
    return gnuradio::make_block_sptr<radio_monitor_impl>(sample_rate, fill, buffer, timestamps);
}

} // namespace gr::zakotfs
