#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/link_config.h>

namespace gr::zakotfs {

/// The CP-OFDM modulator, which adds the DMRS.
///
/// Input: the data symbols of each frame. Output: frame windows at the waveform's own sample rate.
class ZAKOTFS_API ofdm_framer : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<ofdm_framer>;
    static sptr make(const LinkConfig& link);
};

} // namespace gr::zakotfs
