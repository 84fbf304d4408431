#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/link_config.h>

namespace gr::zakotfs {

/// The kernel of `lsmr_equalizer`. Grid, unfolded samples, taps and noise variance in; symbols and
/// their variances out. Frames are spread over the link's `threads`.
class ZAKOTFS_API frame_equalizer : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<frame_equalizer>;
    static sptr make(const LinkConfig& link);
};

} // namespace gr::zakotfs
