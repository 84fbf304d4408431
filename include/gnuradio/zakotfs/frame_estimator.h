#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/link_config.h>

namespace gr::zakotfs {

/// The kernel of `pilot_acquisition`. Grid and unfolded samples in; taps and noise variance out.
class ZAKOTFS_API frame_estimator : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<frame_estimator>;
    static sptr make(const LinkConfig& link);
};

} // namespace gr::zakotfs
