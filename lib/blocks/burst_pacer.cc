#include <gnuradio/zakotfs/burst_pacer.h>

#include "core/require.h"
#include "radio_levels.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>

namespace gr::zakotfs {
namespace {

/// Places samples on the radio's clock. A place is a count of samples from a whole second of that
/// clock, so that it stays exact whatever the date.
class BurstTimetable {
public:
    BurstTimetable(double rate, burst_pacer::Clock clock, double lead, double buffered)
        : d_rate(rate), d_lead(lead), d_margin(std::min(lead, buffered / 2)),
          d_clock(std::move(clock)) {}

    /// Moves the next sample later if it would otherwise reach the radio too late.
    void keep_ahead() {
        const double host = host_seconds();
        if (d_clock && host >= d_next_reading)
            read_clock(host);
        const double now = host + d_radio_less_host;
        if (!d_begun || seconds(d_next) < now + d_margin)
            d_next = std::llround((now + d_lead) * d_rate);
        d_begun = true;
    }

    void advance(int64_t samples) { d_next += samples; }
    void doubt_clock() { d_next_reading = 0; }

    pmt::pmt_t next_time() const {
        const double whole = std::floor(seconds(d_next));
        return pmt::make_tuple(pmt::from_uint64(d_epoch + static_cast<int64_t>(whole)),
                               pmt::from_double(seconds(d_next) - whole));
    }

    double next_host_time() const { return seconds(d_next) - d_radio_less_host; }

    static double host_seconds() {
        const auto since_boot = std::chrono::steady_clock::now().time_since_epoch();
        return std::chrono::duration<double>(since_boot).count();
    }

private:
    double seconds(int64_t samples) const { return static_cast<double>(samples) / d_rate; }

    // `host` is from before the reading, so a slow reading errs towards more lead.
    void read_clock(double host) {
        const auto [whole, fraction] = d_clock();
        const double since_epoch = static_cast<double>(whole - d_epoch) + fraction;
        const bool was_reset = since_epoch < d_last_reading;
        if (!d_begun || was_reset) {
            d_epoch = whole;
            d_begun = false;
        }
        d_last_reading = static_cast<double>(whole - d_epoch) + fraction;
        d_radio_less_host = d_last_reading - host;
        d_next_reading = host + 1;
    }

    const double d_rate, d_lead;
    const double d_margin; ///< less than the lead where buffers cannot hold that much
    const burst_pacer::Clock d_clock;
    bool d_begun = false;
    int64_t d_epoch = 0, d_next = 0;
    double d_radio_less_host = 0, d_last_reading = 0, d_next_reading = 0;
};

class burst_pacer_impl : public burst_pacer {
public:
    burst_pacer_impl(double rate, Mode mode, Clock clock, double lead, double padding)
        : gr::block("burst_pacer", io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make(1, 1, sizeof(gr_complex))),
          d_mode(mode),
          // The last zero carries tx_eob, so there is always one.
          d_padding(std::max<int64_t>(1, std::llround(padding * rate))),
          d_idle_step(std::max<int64_t>(1, std::llround(5e-3 * rate))),
          d_timetable(rate, mode == Mode::timed ? std::move(clock) : nullptr, lead,
                      static_cast<double>(radio_buffer_samples(2 * lead, rate)) / rate) {
        set_tag_propagation_policy(TPP_DONT);
        // Timed bursts wait here for their turn; a continuous stream's zeros only add delay.
        set_min_output_buffer(0, radio_buffer_samples(mode == Mode::timed ? 2 * lead : 0, rate));
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t& message) { count_events(message); });
    }

    std::map<std::string, uint64_t> counts() const override {
        return {{"bursts", d_bursts},
                {"samples", d_samples},
                {"clipped", d_clipped},
                {"underruns", d_underruns},
                {"late", d_late}};
    }

    double seconds_queued() const override { return d_last_end - BurstTimetable::host_seconds(); }

    // The sink reports from a thread that outlives the flowgraph, and a report to a block that is
    // gone aborts the process. Starting the flowgraph subscribes again.
    bool stop() override {
        const auto output = detail()->output(0);
        for (size_t n = 0; n < output->nreaders(); ++n) {
            const auto sink = output->reader(n)->link();
            if (!pmt::is_null(sink->message_subscribers(d_port)))
                sink->message_port_unsub(d_port, pmt::cons(alias_pmt(), d_port));
        }
        return true;
    }

    void forecast(int, gr_vector_int& required) override {
        const bool makes_zeros = d_part == Part::head || d_part == Part::tail ||
                                 (d_part == Part::idle && d_mode == Mode::continuous);
        required[0] = makes_zeros ? 0 : 1;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override {
        auto* out = static_cast<gr_complex*>(outputs[0]);
        if (d_part == Part::idle && available[0] > 0 && !begin_burst())
            return WORK_DONE;
        int produced = 0;
        if (d_part == Part::body)
            produced = copy_body(static_cast<const gr_complex*>(inputs[0]),
                                 std::min(room, available[0]), out);
        else if (d_part != Part::idle)
            produced = pad(room, out);
        else if (input_has_ended())
            return WORK_DONE;
        else if (d_mode == Mode::continuous)
            produced = send_idle_zeros(room, out);
        d_samples += produced;
        return produced;
    }

private:
    enum class Part { idle, head, body, tail };

    bool input_has_ended() {
        const auto reader = detail()->input(0);
        const gr::thread::scoped_lock guard(*reader->mutex());
        return reader->done() && reader->items_available() == 0;
    }

    bool begin_burst() {
        try {
            d_timetable.keep_ahead();
        } catch (const std::exception& error) {
            d_logger->error("cannot read the radio's clock: {:s}", error.what());
            return false;
        }
        const uint64_t start = nitems_written(0);
        if (d_mode != Mode::continuous || start == 0)
            add_item_tag(0, start, d_start_key, pmt::PMT_T);
        if (d_mode == Mode::timed)
            add_item_tag(0, start, d_time_key, d_timetable.next_time());
        d_part = Part::head;
        d_zeros_left = d_padding;
        return true;
    }

    int pad(int room, gr_complex* out) {
        const auto count = static_cast<int>(std::min<int64_t>(room, d_zeros_left));
        std::fill_n(out, count, gr_complex());
        d_timetable.advance(count);
        d_zeros_left -= count;
        if (d_zeros_left == 0 && d_part == Part::head) {
            d_part = Part::body;
        } else if (d_zeros_left == 0) {
            if (d_mode != Mode::continuous)
                add_item_tag(0, nitems_written(0) + count - 1, d_end_key, pmt::PMT_T);
            d_part = Part::idle;
            d_last_end = d_timetable.next_host_time();
            ++d_bursts;
        }
        return count;
    }

    int copy_body(const gr_complex* in, int count, gr_complex* out) {
        const uint64_t first = nitems_read(0);
        get_tags_in_range(d_tags, 0, first, first + count, d_end_key);
        for (const auto& tag : d_tags) {
            count = std::min(count, static_cast<int>(tag.offset - first) + 1);
            d_part = Part::tail;
            d_zeros_left = d_padding;
        }
        get_tags_in_range(d_tags, 0, first, first + count);
        for (const auto& tag : d_tags)
            if (tag.key != d_start_key && tag.key != d_end_key && tag.key != d_time_key)
                add_item_tag(0, nitems_written(0) + (tag.offset - first), tag.key, tag.value);
        std::copy_n(in, count, out);
        const size_t clipped = measure_radio_levels(in, count, 1).clipped;
        if (clipped > 0 && d_clipped.fetch_add(clipped) == 0)
            d_logger->warn("samples beyond full scale will clip in the radio; scale them down");
        d_timetable.advance(count);
        consume_each(count);
        return count;
    }

    // A little at a time, so that a burst which comes meanwhile does not wait long.
    int send_idle_zeros(int room, gr_complex* out) {
        if (nitems_written(0) == 0)
            add_item_tag(0, 0, d_start_key, pmt::PMT_T);
        const auto count = static_cast<int>(std::min<int64_t>(room, d_idle_step));
        std::fill_n(out, count, gr_complex());
        d_timetable.keep_ahead();
        d_timetable.advance(count);
        return count;
    }

    /// gr-uhd sends (uhd_async_msg . {event_code: (names), ...}).
    void count_events(const pmt::pmt_t& message) {
        if (!pmt::is_pair(message) || !pmt::is_dict(pmt::cdr(message)))
            return;
        const auto events = pmt::dict_ref(pmt::cdr(message), pmt::mp("event_code"), pmt::PMT_NIL);
        const auto has = [&](const char* name) { return pmt::list_has(events, pmt::mp(name)); };
        if (has("underflow") || has("underflow_in_packet"))
            ++d_underruns;
        if (has("time_error")) {
            ++d_late;
            d_timetable.doubt_clock();
        }
    }

    const pmt::pmt_t d_start_key = pmt::mp("tx_sob"), d_end_key = pmt::mp("tx_eob"),
                     d_time_key = pmt::mp("tx_time");
    const pmt::pmt_t d_port = pmt::mp("async_msgs");
    const Mode d_mode;
    const int64_t d_padding, d_idle_step;
    BurstTimetable d_timetable;
    Part d_part = Part::idle;
    int64_t d_zeros_left = 0;
    std::vector<tag_t> d_tags;
    std::atomic<double> d_last_end{BurstTimetable::host_seconds()};
    std::atomic<uint64_t> d_bursts{0}, d_samples{0}, d_clipped{0}, d_underruns{0}, d_late{0};
};

} // namespace

burst_pacer::sptr burst_pacer::make(double sample_rate, Mode mode, Clock clock, double lead,
                                    double padding) {
    require(sample_rate >= 1 && sample_rate <= 1e10, "sample rate must be from 1 Hz to 10 GHz");
    require(lead >= 0 && lead <= 60, "lead must be from 0 to 60 s");
    require(padding >= 0 && padding <= 10, "padding must be from 0 to 10 s");
    require(mode != Mode::timed || clock, "timed bursts need a clock: give the USRP sink");
    return gnuradio::make_block_sptr<burst_pacer_impl>(sample_rate, mode, std::move(clock), lead,
                                                       padding);
}

} // namespace gr::zakotfs
