#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/link_config.h>

namespace gr::zakotfs {

/// The link's equalizer, which Python's `lsmr_equalizer` wraps. It uses the link's `threads`.
///
/// Inputs: grid, unfolded samples, taps and noise variance. Outputs: symbols and their variances.
class ZAKOTFS_API frame_equalizer : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<frame_equalizer>;
    static sptr make(const LinkConfig& link);
};

} // namespace gr::zakotfs
