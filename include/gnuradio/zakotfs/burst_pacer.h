#pragma once

#include <gnuradio/block.h>
#include <gnuradio/zakotfs/api.h>

#include <functional>
#include <map>
#include <string>
#include <utility>

namespace gr::zakotfs {

/// Readies bursts, each of which ends at a `tx_eob` tag, for gr-uhd's USRP sink.
///
/// It gathers each burst whole and pads it with zeros. By its mode it then gives it a `tx_time`,
/// leaves it to go at once, or joins all into one endless burst with zeros between them. Timed
/// bursts are at least 20 us apart. Connect the sink's `async_msgs` to the message port of that
/// name: the pacer counts the radio's faults, and moves its timetable forward after a late burst.
class ZAKOTFS_API burst_pacer : virtual public gr::block {
public:
    using sptr = std::shared_ptr<burst_pacer>;
    enum class Mode { timed, untimed, continuous };
    /// Whole seconds and their fraction: one double cannot hold a date to the sample.
    using Time = std::pair<int64_t, double>;
    using Clock = std::function<Time()>;

    /// A `lead` that grows when the host stalls, from 25 to 250 ms, and then shrinks back.
    static constexpr double adaptive_lead = -1;

    /// `clock` reads the radio's time, about once a second; only Mode::timed needs one.
    /// `lead` is how far ahead of that clock a burst is placed, and `padding` the zeros at each
    /// end of a burst, both in seconds.
    static sptr make(double sample_rate, Mode mode, Clock clock, double lead, double padding);

    /// bursts, samples (with padding and idle zeros), clipped (samples), and the radio's reports:
    /// underruns, late and sequence_errors.
    virtual std::map<std::string, uint64_t> counts() const = 0;

    /// Seconds until the last burst so far has left the radio; negative once it has.
    /// Without Mode::timed it is an estimate, which allows the radio `lead` to begin.
    virtual double seconds_queued() const = 0;

    /// The lead now in use, in seconds.
    virtual double lead() const = 0;
};

} // namespace gr::zakotfs
