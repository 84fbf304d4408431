#include "burst_timetable.h"

#include <algorithm>
#include <chrono>
#include <cmath>

namespace gr::zakotfs {
namespace {

// The adaptive lead's range, start and decay, in seconds. They are empirical.
constexpr double least_lead = 0.025, first_lead = 0.05, most_lead = 0.25, lead_half_life = 5;

// After an end of burst a USRP needs up to 4 ticks of its master clock before it looks at the
// next burst's time. A tick is no longer than a sample.
constexpr double burst_gap_seconds = 20e-6;
constexpr int64_t fewest_gap_samples = 8;

// A B2xx holds at least this with UHD's default transport, and the other USRPs more.
constexpr double smallest_radio_samples = 32768;
// An X3xx holds this, and discards late samples no faster than it would have sent them.
constexpr double slowly_discarded_samples = 131072;
constexpr double longest_transit = 1e-3; // s, from the sink to the radio

} // namespace

double host_seconds() {
    const auto since_boot = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(since_boot).count();
}

BurstLead::BurstLead(double seconds)
    : d_adapts(seconds == burst_pacer::adaptive_lead), d_seconds(d_adapts ? first_lead : seconds) {}

void BurstLead::decay() {
    const double now = host_seconds();
    const double kept = std::exp2((d_last_decay.value_or(now) - now) / lead_half_life);
    d_last_decay = now;
    if (d_adapts)
        d_seconds = least_lead + (d_seconds - least_lead) * kept;
}

// No lead would have covered a pause longer than `most_lead`, so neither that pause nor the late
// burst that follows it raises the lead.
void BurstLead::note_stall(double length) {
    if (length > most_lead)
        d_last_pause = host_seconds();
    else if (d_adapts)
        d_seconds = std::clamp(2 * length, d_seconds.load(), most_lead);
}

void BurstLead::note_late_burst() {
    if (d_adapts && host_seconds() > d_last_pause + 2 * most_lead)
        d_seconds = std::min(most_lead, 1.5 * d_seconds);
}

BurstTimetable::BurstTimetable(double rate, burst_pacer::Clock clock, double lead_seconds)
    : lead(lead_seconds), d_rate(rate), d_clock(std::move(clock)),
      d_gap(d_clock ? std::max(fewest_gap_samples, place_at(burst_gap_seconds)) : 0) {}

void BurstTimetable::place_burst(int64_t backlog, bool was_held) {
    if (d_clock && host_seconds() >= d_next_reading)
        read_clock();
    lead.decay();
    const double host = host_seconds(), now = host + d_radio_less_host;
    const double radio_is_free =
        std::max(host, d_busy_until) + d_radio_less_host + seconds(backlog) + longest_transit;
    d_next = std::max(d_next + d_gap, place_at(radio_is_free));
    // If the burst had to wait for the sink, the radio's buffer is full. The schedule can then be
    // no further ahead than that buffer holds, and demanding a whole lead would leave the radio
    // idle.
    const double surely_held = smallest_radio_samples / d_rate + longest_backlog / 2;
    const double margin = was_held ? std::min(lead.seconds(), surely_held) : lead.seconds();
    if (!d_begun || seconds(d_next) < now + margin) {
        d_next = place_at(now + lead.seconds());
        d_moved_to = seconds(d_next);
    }
    d_begun = true;
}

void BurstTimetable::note_taken(int64_t samples) {
    const double host = host_seconds();
    d_busy_until = std::min(std::max(d_busy_until, host) + seconds(samples),
                            host + slowly_discarded_samples / d_rate);
}

void BurstTimetable::note_underrun() { d_moved_to = d_lead_raised_at = seconds(d_next); }

// The bursts that already have their times may be late too, so reports up to their end add nothing.
void BurstTimetable::note_late(const std::optional<burst_pacer::Time>& time) {
    const double reported = time ? since_epoch(*time) : host_seconds() + d_radio_less_host;
    if (reported >= d_lead_raised_at) {
        lead.note_late_burst();
        d_lead_raised_at = std::max(reported + lead.seconds(), seconds(d_next));
        d_next_reading = 0; // someone may have set the clock
    }
    if (reported >= d_moved_to) {
        d_next += place_at(std::min(lead.seconds(), most_lead));
        d_moved_to = std::max(reported, seconds(d_next));
    }
}

pmt::pmt_t BurstTimetable::next_time() const {
    const double whole = std::floor(seconds(d_next));
    return pmt::make_tuple(pmt::from_uint64(d_epoch + static_cast<int64_t>(whole)),
                           pmt::from_double(seconds(d_next) - whole));
}

int64_t BurstTimetable::place_at(double time) const {
    return static_cast<int64_t>(std::ceil(time * d_rate));
}

double BurstTimetable::since_epoch(const burst_pacer::Time& time) const {
    return static_cast<double>(time.first - d_epoch) + time.second;
}

// The radio read its clock at some time during the call, which bounds the offset from the host's
// clock. The estimate moves only as far as those bounds require, so a stall in the call does no
// harm. The first estimate errs towards more lead.
void BurstTimetable::read_clock() {
    const double before = host_seconds();
    const burst_pacer::Time time = d_clock();
    const double after = host_seconds();
    if (!d_begun || since_epoch(time) < d_last_reading) {
        d_epoch = time.first;
        d_begun = false;
        d_moved_to = d_lead_raised_at = 0;
        d_radio_less_host = time.second - before;
    }
    d_last_reading = since_epoch(time);
    d_radio_less_host =
        std::clamp(d_radio_less_host, d_last_reading - after, d_last_reading - before);
    d_next_reading = after + (after - before < 5e-3 ? 1 : 0.1);
}

} // namespace gr::zakotfs
