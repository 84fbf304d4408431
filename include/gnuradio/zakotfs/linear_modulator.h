#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/link_config.h>

namespace gr::zakotfs {

/// The modulator of a linear waveform, which adds its pilot.
///
/// Input: the data symbols of each frame. Output: frame windows at the waveform's own sample rate.
class ZAKOTFS_API linear_modulator : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<linear_modulator>;
    static sptr make(const LinkConfig& link);
};

} // namespace gr::zakotfs
