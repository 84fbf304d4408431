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
/// It pads each with zeros and, by its mode, gives it a `tx_time`, leaves it to go at once, or
/// joins all into one endless burst with zeros between them. Connect the sink's `async_msgs` to
/// the message port of that name, and it counts underruns and late bursts.
class ZAKOTFS_API burst_pacer : virtual public gr::block {
public:
    using sptr = std::shared_ptr<burst_pacer>;
    enum class Mode { timed, untimed, continuous };
    /// Whole seconds and their fraction: one double cannot hold a date to the sample.
    using Time = std::pair<int64_t, double>;
    using Clock = std::function<Time()>;

    /// `clock` reads the radio's time, about once a second; only Mode::timed needs one.
    /// `lead` is how far ahead of that clock a burst is placed, and `padding` the zeros at each
    /// end of a burst, both in seconds.
    static sptr make(double sample_rate, Mode mode, Clock clock, double lead, double padding);

    /// bursts, samples (with padding and idle zeros), clipped (samples), underruns and late.
    virtual std::map<std::string, uint64_t> counts() const = 0;

    /// Seconds until the last burst so far has left the radio; negative once it has.
    /// Without Mode::timed it is an estimate, which allows the radio `lead` to begin.
    virtual double seconds_queued() const = 0;
};

} // namespace gr::zakotfs
