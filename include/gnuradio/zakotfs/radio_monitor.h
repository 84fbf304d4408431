#pragma once

#include <gnuradio/block.h>
#include <gnuradio/zakotfs/api.h>

#include <map>
#include <string>

namespace gr::zakotfs {

/// Connects after gr-uhd's or gr-soapy's source, and detects overflows from its tags. It warns of
/// overflows, clipping, a weak signal and an unexpected sample rate.
///
/// The first sample after a gap is tagged `gap`, with the number of samples lost. Where there is
/// no `rx_time`, a repeated `rx_rate` counts as an overflow whose length is unknown.
class ZAKOTFS_API radio_monitor : virtual public gr::block {
public:
    using sptr = std::shared_ptr<radio_monitor>;

    /// `sample_rate` is the expected rate in Hz. Up to `fill` seconds of each gap are filled with
    /// zeros, so that a cut burst keeps its length and does not run into the next. `buffer` is the
    /// size of the output buffer in seconds, which lets a receiver catch up. If `timestamps` is
    /// false, `rx_time` tags are ignored and removed, for a driver whose clock is wrong.
    static sptr make(double sample_rate, double fill, double buffer, bool timestamps = true);

    /// The keys are samples (from the radio), overflows, lost (samples) and clipped (samples).
    virtual std::map<std::string, uint64_t> counts() const = 0;

    /// The largest magnitude so far, where 1 is full scale.
    virtual float peak() const = 0;
};

} // namespace gr::zakotfs
