#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/link_config.h>

namespace gr::zakotfs {

/// A frame's samples in; the delay-Doppler grid and, optionally, the unfolded matched-filter
/// samples out.
class ZAKOTFS_API zak_demodulator : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<zak_demodulator>;
    static sptr make(const LinkConfig& link);
};

} // namespace gr::zakotfs
