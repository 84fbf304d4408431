#pragma once

#include <gnuradio/block.h>
#include <gnuradio/zakotfs/api.h>

#include <map>
#include <string>

namespace gr::zakotfs {

/// Follows gr-uhd's USRP source. It finds each overflow from the `rx_time` tags, and warns of
/// those, of clipping, of too weak a signal and of a rate that is not the one expected.
///
/// The first sample after a gap is tagged `gap`, with the number of samples lost.
class ZAKOTFS_API radio_monitor : virtual public gr::block {
public:
    using sptr = std::shared_ptr<radio_monitor>;

    /// Up to `fill` seconds of each gap are made up with zeros, so that a burst which was cut
    /// keeps its length and does not run into the next. `buffer` is the seconds of samples that
    /// may wait at the output while the receiver catches up.
    static sptr make(double sample_rate, double fill, double buffer);

    /// samples (from the radio), overflows, lost (samples) and clipped (samples).
    virtual std::map<std::string, uint64_t> counts() const = 0;

    /// The largest magnitude so far, where 1 is full scale.
    virtual float peak() const = 0;
};

} // namespace gr::zakotfs
