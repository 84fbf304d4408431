#pragma once

#include <gnuradio/block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/channel_config.h>

namespace gr::zakotfs {

/// A doubly-spread channel (arXiv 2601.15602, equation 3), with noise and radio impairments. It has
/// one input, and an output for each antenna.
///
/// A new burst, and so a new channel realization, begins at a tx_sob or burst_len tag or, until one
/// is seen, after a run of zeros. Tags follow their samples through a clock offset, and burst_len
/// is corrected for it. A tagged burst is output whole, without waiting for more input.
class ZAKOTFS_API channel_emulator : virtual public gr::block {
public:
    using sptr = std::shared_ptr<channel_emulator>;
    static sptr make(const ChannelConfig& config);

    virtual ChannelConfig config() const = 0;
    /// May be called from any thread while the block runs. It throws std::invalid_argument if the
    /// sample rate, the occupancy or the number of antennas would change.
    virtual void set_config(const ChannelConfig& config) = 0;
};

} // namespace gr::zakotfs
