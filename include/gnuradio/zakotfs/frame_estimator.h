#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/link_config.h>

namespace gr::zakotfs {

/// The link's channel estimator, which Python's `pilot_acquisition` wraps.
///
/// Inputs: grid and unfolded samples. Outputs: taps and the effective noise variance.
class ZAKOTFS_API frame_estimator : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<frame_estimator>;
    static sptr make(const LinkConfig& link);
};

} // namespace gr::zakotfs
