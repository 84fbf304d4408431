#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/link_config.h>

namespace gr::zakotfs {

/// The generic receiver's demodulator, for a linear waveform.
///
/// Input: frame windows. Outputs: the grid and, optionally, the samples at the chip rate.
class ZAKOTFS_API linear_demodulator : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<linear_demodulator>;
    static sptr make(const LinkConfig& link);
};

} // namespace gr::zakotfs
