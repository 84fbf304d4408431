#pragma once

#include <gnuradio/zakotfs/burst_pacer.h>

#include <atomic>
#include <limits>
#include <optional>

namespace gr::zakotfs {

double host_seconds();

/// How far ahead of the radio's clock a burst is placed: a fixed time, or one that grows when the
/// host stalls and then shrinks back.
class BurstLead {
public:
    explicit BurstLead(double seconds);

    double seconds() const { return d_seconds; }
    void decay();
    /// Notes that a thread woke `length` seconds later than it asked to.
    void note_stall(double length);
    void note_late_burst();

private:
    const bool d_adapts;
    std::atomic<double> d_seconds;
    std::optional<double> d_last_decay;
    double d_last_pause = -std::numeric_limits<double>::infinity();
};

/// Schedules bursts on the radio's clock. A place is a time in samples since a whole second of that
/// clock, so that it stays exact for any date.
class BurstTimetable {
public:
    /// Seconds of samples that may wait for the sink when the next burst gets its time. A stall
    /// makes those late, so they are kept few, and the radio's own buffer does the queueing.
    static constexpr double longest_backlog = 0.01;

    /// Without a clock the places are estimates on the host's, with no gaps between bursts.
    BurstTimetable(double rate, burst_pacer::Clock clock, double lead_seconds);

    BurstLead lead;

    /// Chooses the place of a burst's first sample. `backlog` samples still wait for the sink, and
    /// `was_held` says that this burst had to wait for it too. Throws what the clock throws.
    void place_burst(int64_t backlog, bool was_held);
    void advance(int64_t samples) { d_next += samples; }

    /// Notes that the sink has passed this many more samples to the radio.
    void note_taken(int64_t samples);
    /// Notes an underrun within a burst. The late-packet reports that follow are ignored:
    /// note_taken() has allowed for the time that the radio spends discarding, and more lead would
    /// not have helped.
    void note_underrun();
    /// The radio reports a late packet, with its time of the report if it gave one.
    void note_late(const std::optional<burst_pacer::Time>& time);

    /// As a `tx_time` tag's value.
    pmt::pmt_t next_time() const;
    double next_host_time() const { return seconds(d_next) - d_radio_less_host; }

private:
    double seconds(int64_t samples) const { return static_cast<double>(samples) / d_rate; }
    int64_t place_at(double time) const;
    double since_epoch(const burst_pacer::Time& time) const;
    void read_clock();

    const double d_rate;
    const burst_pacer::Clock d_clock;
    const int64_t d_gap;
    bool d_begun = false;
    int64_t d_epoch = 0, d_next = 0;
    double d_radio_less_host = 0, d_last_reading = 0, d_next_reading = 0;
    /// The host time by which the radio has sent or discarded all that it was given.
    double d_busy_until = 0;
    /// Radio times. A late-packet report from before each belongs to a fault already handled.
    double d_moved_to = 0, d_lead_raised_at = 0;
};

} // namespace gr::zakotfs
