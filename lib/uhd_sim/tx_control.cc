#include "tx_control.h"

#include <algorithm>
#include <cmath>

namespace gr::zakotfs::sim {
namespace {

using Report = uhd::async_metadata_t;

constexpr size_t most_events = 1000;      // host/lib/usrp/usrp2/io_impl.cpp
constexpr double transit_seconds = 25e-5; // assumed, from send() to the FPGA

} // namespace

TxControl::TxControl(Radio& radio, const uhd::stream_args_t& args)
    : d_radio(radio), d_model(radio.settings.model),
      d_drops_whole_bursts(d_model.has_underflow_policy &&
                           args.args.get("underflow_policy", "") == "next_burst") {}

double TxControl::take(const Packet& packet) {
    // The clock is read under the lock, so no receiver has yet passed the time that is judged here.
    const double arrival = d_radio.air.now() + transit_seconds;
    notice_underflow(arrival);
    d_time = std::max(d_time, arrival);
    if (packet.follows_loss && d_state != State::discarding) {
        report(d_state == State::running ? Report::EVENT_CODE_SEQ_ERROR_IN_BURST
                                         : Report::EVENT_CODE_SEQ_ERROR);
        d_state = State::discarding;
    }
    if (d_state == State::idle)
        begin(packet, arrival);
    if (d_state == State::running)
        emit(packet);
    else
        discard(packet);
    return d_time;
}

void TxControl::begin(const Packet& packet, double arrival) {
    const double half_tick = 0.5 / d_radio.master_clock();
    if (packet.time && (packet.is_held_up || *packet.time < d_time - half_tick)) {
        report(Report::EVENT_CODE_TIME_ERROR);
        d_state = State::discarding;
        return;
    }
    d_time = packet.time.value_or(std::max(d_time, arrival + d_radio.settings.prefill));
    d_burst_start = d_time;
    d_next_sample = std::llround(d_time * d_radio.tx.rate);
    d_state = State::running;
}

void TxControl::emit(const Packet& packet) {
    const Chain& chain = d_radio.tx;
    const double rate = chain.rate;
    const auto count = static_cast<int64_t>(packet.count);
    if (std::abs(d_time * rate - static_cast<double>(d_next_sample)) > 1) // the rate has changed
        d_next_sample = std::llround(d_time * rate);
    const double unsettled = (d_burst_start + d_radio.settings.settle - d_time) * rate;
    std::fill_n(packet.words, std::clamp<int64_t>(std::llround(unsettled), 0, count), Word{0, 0});
    d_radio.air.add({d_next_sample, count, rate, chain.frequency(), amplitude_of(chain.gain), 0},
                    packet.words);
    // From the sample count, so that rounding errors do not add up over a long burst.
    const double off_grid = d_time - static_cast<double>(d_next_sample) / rate;
    d_next_sample += count;
    d_time = static_cast<double>(d_next_sample) / rate + off_grid;
    if (packet.ends_burst) {
        report(Report::EVENT_CODE_BURST_ACK);
        d_time += d_model.ticks_between_bursts / d_radio.master_clock();
        d_state = State::idle;
    }
}

void TxControl::discard(const Packet& packet) {
    const double rate =
        d_model.discards_at_sample_rate ? d_radio.tx.rate.load() : d_radio.master_clock();
    d_time += static_cast<double>(packet.count) / rate;
    if (packet.ends_burst)
        d_time += d_model.ticks_between_bursts / d_radio.master_clock();
    if (packet.ends_burst || !d_drops_whole_bursts)
        d_state = State::idle;
}

void TxControl::notice_underflow(double time) {
    if (d_state != State::running || d_time >= time)
        return;
    report(Report::EVENT_CODE_UNDERFLOW);
    const bool discards = d_drops_whole_bursts || d_model.underflow_costs_a_packet;
    d_state = discards ? State::discarding : State::idle;
}

void TxControl::report(EventCode code) {
    if (d_events.size() >= most_events && d_events.front().time <= d_radio.air.now())
        d_events.pop_front();
    d_events.push_back({d_time, code});
}

std::optional<TxControl::Event> TxControl::next_event() {
    const double now = d_radio.air.now();
    notice_underflow(now);
    if (d_events.empty() || d_events.front().time > now)
        return std::nullopt;
    const Event event = d_events.front();
    d_events.pop_front();
    return event;
}

} // namespace gr::zakotfs::sim
