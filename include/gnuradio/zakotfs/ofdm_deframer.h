#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/link_config.h>

namespace gr::zakotfs {

/// The CP-OFDM demodulator.
///
/// Input: frame windows. Outputs: the resource grid (symbols x sub-carriers) and, optionally, the
/// `unfolded` stream, which holds the correlation and the power of the cyclic prefixes.
class ZAKOTFS_API ofdm_deframer : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<ofdm_deframer>;
    static sptr make(const LinkConfig& link);
};

} // namespace gr::zakotfs
