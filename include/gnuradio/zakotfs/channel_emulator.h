#pragma once

#include <gnuradio/block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/channel_config.h>

namespace gr::zakotfs {

/// A doubly-spread channel (arXiv 2601.15602, equation 3), with noise and a radio's faults.
///
/// Paths are drawn again at tx_sob or burst_len tags or, until one is seen, after runs of zeros.
/// Tags follow their samples through a clock offset, burst_len is corrected for it, and a tagged
/// burst leaves whole without waiting for more input.
class ZAKOTFS_API channel_emulator : virtual public gr::block {
public:
    using sptr = std::shared_ptr<channel_emulator>;
    static sptr make(const ChannelConfig& config);

    virtual ChannelConfig config() const = 0;
    /// May be called from any thread while the block runs. Sample rate and occupancy must stay.
    virtual void set_config(const ChannelConfig& config) = 0;
};

} // namespace gr::zakotfs
