#include <gnuradio/zakotfs/burst_pacer.h>

#include "burst_timetable.h"
#include "core/require.h"
#include "radio_levels.h"
#include "restart.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <utility>

namespace gr::zakotfs {
namespace {

/// A burst is buffered whole before any of it is output, so that a stall upstream cannot cause an
/// underrun within it. It gets its time as late as possible, when the sink is ready for it.
class burst_pacer_impl : public burst_pacer, public KeepsOutput {
public:
    burst_pacer_impl(double rate, Mode mode, Clock clock, double lead, double padding)
        : gr::block("burst_pacer", io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make(1, 1, sizeof(gr_complex))),
          d_mode(mode),
          // The last zero carries tx_eob, so there is always one.
          d_padding(std::max<int64_t>(1, std::llround(padding * rate))),
          d_idle_step(std::max<int64_t>(1, std::llround(5e-3 * rate))),
          d_longest_backlog(std::llround(BurstTimetable::longest_backlog * rate)),
          d_most_gathered(radio_buffer_samples(1, rate)),
          d_timetable(rate, mode == Mode::timed ? std::move(clock) : nullptr, lead) {
        set_tag_propagation_policy(TPP_DONT);
        // A burst should reach the sink in one piece; a continuous stream's zeros only add delay.
        set_min_output_buffer(0, radio_buffer_samples(mode == Mode::continuous ? 0 : 0.25, rate));
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t& message) { take_report(message); });
    }

    std::map<std::string, uint64_t> counts() const override {
        return {{"bursts", d_bursts},   {"samples", d_samples},
                {"clipped", d_clipped}, {"underruns", d_underruns},
                {"late", d_late},       {"sequence_errors", d_sequence_errors}};
    }

    double seconds_queued() const override { return d_last_end - host_seconds(); }
    double lead() const override { return d_timetable.lead.seconds(); }

    bool check_topology(int, int) override {
        d_unread_output.save();
        return true;
    }

    bool start() override {
        const auto output = detail()->output(0);
        keep_buffer_sizes(*this);
        d_unread_output.restore(output);
        d_sink = nullptr;
        for (size_t n = 0; n < output->nreaders(); ++n)
            if (d_mode == Mode::timed && output->reader(n)->link()->has_msg_port(d_port))
                d_sink = output->reader(n);
        d_backlog = 0;
        d_is_first_burst = true;
        return true;
    }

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
        const bool has_idle_work = d_backlog > 0 || (d_mode == Mode::continuous && is_idle());
        required[0] = wants_input() && !has_idle_work && !input_has_ended() ? 1 : 0;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override {
        auto* out = static_cast<gr_complex*>(outputs[0]);
        watch_sink();
        const bool gathers = wants_input() && available[0] > 0;
        if (gathers) {
            gather(static_cast<const gr_complex*>(inputs[0]), available[0]);
        } else if (wants_input() && input_has_ended()) {
            if (is_idle() && d_body.empty())
                return WORK_DONE;
            d_has_end = true;
        }
        if (is_idle() && !wants_input()) {
            if (d_backlog > d_longest_backlog)
                d_was_held = true;
            else if (!begin_burst())
                return WORK_DONE;
        }
        int produced = send_burst(room, out);
        if (produced == 0 && !gathers && d_mode == Mode::continuous && is_idle())
            produced = send_idle_zeros(room, out);
        if (produced == 0 && !gathers && d_backlog > 0 && !wait_and_watch())
            return WORK_DONE;
        d_backlog += d_sink != nullptr ? produced : 0;
        d_samples += produced;
        // After a call with no output the scheduler would hold this thread until the sink's send
        // has returned, which stops it from gathering the next burst and from seeing a stall.
        detail()->d_produce_or |= d_backlog > 0 || gathers ? 1 : 0;
        return produced;
    }

private:
    enum class Part { idle, head, body, tail };

    bool is_idle() const { return d_part == Part::idle; }

    // A burst too long to buffer starts with what there is, and the rest follows as it arrives.
    bool wants_input() const {
        return !d_has_end && (is_idle() ? d_body.size() < d_most_gathered : d_body.empty());
    }

    bool input_has_ended() {
        const auto reader = detail()->input(0);
        const gr::thread::scoped_lock guard(*reader->mutex());
        return reader->done() && reader->items_available() == 0;
    }

    void watch_sink() {
        if (d_sink == nullptr)
            return;
        const gr::thread::scoped_lock guard(*d_sink->mutex());
        const int64_t unread = d_sink->items_available();
        d_timetable.note_taken(std::max<int64_t>(0, d_backlog - unread));
        d_backlog = unread;
    }

    /// Waits briefly for input or for the sink, whichever is needed. False if the sink has ended.
    bool wait_and_watch() {
        constexpr int64_t patience_ms = 4;
        auto& signals = detail()->d_tpb;
        const bool for_input = wants_input();
        auto& change = for_input ? signals.input_cond : signals.output_cond;
        const double before = host_seconds();
        {
            gr::thread::scoped_lock guard(signals.mutex);
            if (!(for_input ? signals.input_changed : signals.output_changed))
                change.timed_wait(guard, boost::posix_time::milliseconds(patience_ms));
        }
        d_timetable.lead.note_stall(host_seconds() - before - 1e-3 * patience_ms);
        const gr::thread::scoped_lock guard(*d_sink->mutex());
        return !d_sink->done();
    }

    void gather(const gr_complex* in, int count) {
        const uint64_t first = nitems_read(0);
        get_tags_in_range(d_tags, 0, first, first + count, d_end_key);
        for (const auto& tag : d_tags)
            count = std::min(count, static_cast<int>(tag.offset - first) + 1);
        d_has_end = !d_tags.empty();
        get_tags_in_range(d_tags, 0, first, first + count);
        for (auto& tag : d_tags) {
            tag.offset = d_body.size() + (tag.offset - first);
            if (tag.key != d_start_key && tag.key != d_end_key && tag.key != d_time_key)
                d_body_tags.push_back(tag);
        }
        d_body.insert(d_body.end(), in, in + count);
        const size_t clipped = measure_radio_levels(in, count, 1).clipped;
        if (clipped > 0)
            clip_last(count);
        if (clipped > 0 && d_clipped.fetch_add(clipped) == 0)
            d_logger->warn("samples beyond full scale will clip in the radio; scale them down");
        consume_each(count);
    }

    // UHD would clip them itself, but most SoapySDR drivers wrap them to the other sign.
    void clip_last(int count) {
        for (auto sample = d_body.end() - count; sample != d_body.end(); ++sample)
            *sample = {std::clamp(sample->real(), -1.0f, 1.0f),
                       std::clamp(sample->imag(), -1.0f, 1.0f)};
    }

    bool begin_burst() {
        try {
            d_timetable.place_burst(d_backlog, std::exchange(d_was_held, false));
        } catch (const std::exception& error) {
            d_logger->error("cannot read the radio's clock: {:s}", error.what());
            return false;
        }
        const uint64_t start = nitems_written(0);
        if (d_mode != Mode::continuous || start == 0)
            add_item_tag(0, start, d_start_key, pmt::PMT_T);
        if (d_mode == Mode::timed)
            add_item_tag(0, start, d_time_key, d_timetable.next_time());
        // UHD drops an end of burst that comes with the sink's first send. An empty command makes
        // the sink begin another send there.
        if (d_mode != Mode::continuous && std::exchange(d_is_first_burst, false))
            add_item_tag(0, start + d_padding + d_body.size() - 1, pmt::mp("tx_command"),
                         pmt::make_dict());
        d_part = Part::head;
        d_zeros_left = d_padding;
        return true;
    }

    int send_burst(int room, gr_complex* out) {
        int produced = 0;
        while (produced < room && !is_idle() && !(d_part == Part::body && wants_input())) {
            const uint64_t offset = nitems_written(0) + produced;
            const int count = d_part == Part::body
                                  ? copy_body(offset, room - produced, out + produced)
                                  : pad(offset, room - produced, out + produced);
            d_timetable.advance(count);
            produced += count;
        }
        if (produced > 0 && is_idle()) {
            d_last_end = d_timetable.next_host_time();
            ++d_bursts;
        }
        return produced;
    }

    int pad(uint64_t offset, int room, gr_complex* out) {
        const auto count = static_cast<int>(std::min<int64_t>(room, d_zeros_left));
        std::fill_n(out, count, gr_complex());
        d_zeros_left -= count;
        if (d_zeros_left == 0 && d_part == Part::head) {
            d_part = Part::body;
        } else if (d_zeros_left == 0) {
            if (d_mode != Mode::continuous)
                add_item_tag(0, offset + count - 1, d_end_key, pmt::PMT_T);
            d_part = Part::idle;
            d_has_end = false;
        }
        return count;
    }

    int copy_body(uint64_t offset, int room, gr_complex* out) {
        for (const auto& tag : d_body_tags)
            add_item_tag(0, offset + tag.offset, tag.key, tag.value);
        d_body_tags.clear();
        const size_t count = std::min<size_t>(room, d_body.size() - d_body_sent);
        std::copy_n(d_body.data() + d_body_sent, count, out);
        d_body_sent += count;
        if (d_body_sent == d_body.size()) {
            d_body.clear();
            d_body_sent = 0;
            d_part = d_has_end ? Part::tail : Part::body;
            d_zeros_left = d_padding;
        }
        return static_cast<int>(count);
    }

    // A little at a time, so that a burst which comes meanwhile does not wait long.
    int send_idle_zeros(int room, gr_complex* out) {
        if (nitems_written(0) == 0)
            add_item_tag(0, 0, d_start_key, pmt::PMT_T);
        const auto count = static_cast<int>(std::min<int64_t>(room, d_idle_step));
        std::fill_n(out, count, gr_complex());
        d_timetable.place_burst(0, false);
        d_timetable.advance(count);
        return count;
    }

    /// gr-uhd sends (uhd_async_msg . {event_code: (names), time_spec: (whole . fraction), ...}).
    void take_report(const pmt::pmt_t& message) {
        if (!pmt::is_pair(message) || !pmt::is_dict(pmt::cdr(message)))
            return;
        const auto field = [&](const char* key) {
            return pmt::dict_ref(pmt::cdr(message), pmt::mp(key), pmt::PMT_NIL);
        };
        const auto events = field("event_code");
        const auto has = [&](const char* name) { return pmt::list_has(events, pmt::mp(name)); };
        if (has("underflow") || has("underflow_in_packet")) {
            if (d_sink != nullptr)
                d_timetable.note_underrun();
            ++d_underruns;
        }
        if (has("seq_error") || has("seq_error_in_burst"))
            ++d_sequence_errors;
        if (has("time_error")) {
            d_timetable.note_late(time_in(field("time_spec")));
            ++d_late;
        }
    }

    static std::optional<Time> time_in(const pmt::pmt_t& pair) {
        if (!pmt::is_pair(pair) || !pmt::is_integer(pmt::car(pair)) ||
            !pmt::is_real(pmt::cdr(pair)))
            return std::nullopt;
        return Time{pmt::to_long(pmt::car(pair)), pmt::to_double(pmt::cdr(pair))};
    }

    const pmt::pmt_t d_start_key = pmt::mp("tx_sob"), d_end_key = pmt::mp("tx_eob"),
                     d_time_key = pmt::mp("tx_time");
    const pmt::pmt_t d_port = pmt::mp("async_msgs");
    const Mode d_mode;
    const int64_t d_padding, d_idle_step, d_longest_backlog;
    const size_t d_most_gathered;
    BurstTimetable d_timetable;

    gr::buffer_reader* d_sink = nullptr; ///< of timed bursts, if a radio's sink follows directly
    int64_t d_backlog = 0;               ///< samples that it has not yet taken
    bool d_was_held = false, d_is_first_burst = true;

    Part d_part = Part::idle;
    int64_t d_zeros_left = 0;
    std::vector<gr_complex> d_body;
    size_t d_body_sent = 0;
    bool d_has_end = false;
    std::vector<tag_t> d_tags, d_body_tags; ///< the latter's offsets are into d_body

    std::atomic<double> d_last_end{host_seconds()};
    std::atomic<uint64_t> d_bursts{0}, d_samples{0}, d_clipped{0};
    std::atomic<uint64_t> d_underruns{0}, d_late{0}, d_sequence_errors{0};
};

} // namespace

burst_pacer::sptr burst_pacer::make(double sample_rate, Mode mode, Clock clock, double lead,
                                    double padding) {
    require(sample_rate >= 1 && sample_rate <= 1e10, "sample rate must be from 1 Hz to 10 GHz");
    require(lead == adaptive_lead || (lead >= 0 && lead <= 60), "lead must be from 0 to 60 s");
    require(padding >= 0 && padding <= 10, "padding must be from 0 to 10 s");
    require(mode != Mode::timed || clock, "timed bursts need a clock: give the USRP sink");
    return gnuradio::make_block_sptr<burst_pacer_impl>(sample_rate, mode, std::move(clock), lead,
                                                       padding);
}

} // namespace gr::zakotfs
