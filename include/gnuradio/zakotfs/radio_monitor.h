#pragma once

#include <gnuradio/block.h>
#include <gnuradio/zakotfs/api.h>

#include <map>
#include <string>

namespace gr::zakotfs {

/// Follows gr-uhd's or gr-soapy's source. It finds each overflow from their tags, and warns of
/// those, of clipping, of too weak a signal and of a rate that is not the one expected.
///
/// The first sample after a gap is tagged `gap`, with the number of samples lost. Where there is
/// no `rx_time`, a repeated `rx_rate` counts as an overflow whose length is unknown.
class ZAKOTFS_API radio_monitor : virtual public gr::block {
public:
    using sptr = std::shared_ptr<radio_monitor>;

    /// Up to `fill` seconds of each gap are made up with zeros, so that a burst which was cut
    /// keeps its length and does not run into the next. `buffer` is the seconds of samples that
    /// may wait at the output while the receiver catches up. Without `timestamps`, `rx_time` is
    /// dropped unread, for a driver whose clock is wrong.
    static sptr make(double sample_rate, double fill, double buffer, bool timestamps = true);

    /// samples (from the radio), overflows, lost (samples) and clipped (samples).
    virtual std::map<std::string, uint64_t> counts() const = 0;

    /// The largest magnitude so far, where 1 is full scale.
    virtual float peak() const = 0;
};

} // namespace gr::zakotfs
