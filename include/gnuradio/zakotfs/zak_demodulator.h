#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/link_config.h>

namespace gr::zakotfs {

/// The Zak-OTFS demodulator: matched filter and discrete Zak transform.
///
/// Input: frame windows. Outputs: the delay-Doppler grid (M x N, delay-major) and, optionally, the
/// matched filter's samples before they are folded to M N.
class ZAKOTFS_API zak_demodulator : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<zak_demodulator>;
    static sptr make(const LinkConfig& link);
};

} // namespace gr::zakotfs
