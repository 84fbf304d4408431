#pragma once

#include <gnuradio/block.h>
#include <gnuradio/zakotfs/api.h>

#include <functional>
#include <map>
#include <string>
#include <utility>

namespace gr::zakotfs {

/// Prepares bursts, each of which ends at a `tx_eob` tag, for a radio's sink.
///
/// It buffers each burst whole and pads it with zeros. Connect the USRP sink's `async_msgs` to the
/// message port of that name: the pacer then counts the radio's faults, and moves its schedule
/// forward after a late burst.
class ZAKOTFS_API burst_pacer : virtual public gr::block {
public:
    using sptr = std::shared_ptr<burst_pacer>;
    enum class Mode {
        timed,      ///< each burst gets a `tx_time`, at least 20 us after the end of the last
        untimed,    ///< each burst is sent at once
        continuous, ///< one endless burst, with zeros while there is nothing to send
    };
    /// Whole seconds and their fraction: one double cannot hold a date to the sample.
    using Time = std::pair<int64_t, double>;
    using Clock = std::function<Time()>;

    /// A `lead` that grows when the host stalls, from 25 to 250 ms, and then shrinks back.
    static constexpr double adaptive_lead = -1;

    /// `sample_rate` is in Hz. `clock` returns the radio's time, and is called about once a second;
    /// only Mode::timed needs it. `lead` is how far ahead of that time a burst is scheduled, and
    /// `padding` the length of the zeros at each end of a burst, both in seconds.
    static sptr make(double sample_rate, Mode mode, Clock clock, double lead, double padding);

    /// The keys are bursts, samples (including padding and idle zeros), clipped (samples), and the
    /// faults that the radio reported: underruns, late and sequence_errors.
    virtual std::map<std::string, uint64_t> counts() const = 0;

    /// Seconds until the last burst so far has left the radio; negative once it has.
    /// Without Mode::timed it is an estimate, which allows the radio `lead` to begin.
    virtual double seconds_queued() const = 0;

    /// The lead now in use, in seconds.
    virtual double lead() const = 0;
};

} // namespace gr::zakotfs
