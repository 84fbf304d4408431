#pragma once

// The receiving blocks with a user's stages as their kernels.

#include "core/link/own_stages.h"

#include <gnuradio/zakotfs/frame_equalizer.h>
#include <gnuradio/zakotfs/frame_estimator.h>
#include <gnuradio/zakotfs/packet_decoder.h>

namespace gr::zakotfs {

/// Grid, unfolded samples, taps and noise variance in; LLRs out and, if connected, the mean symbols
/// that they imply.
class ZAKOTFS_API frame_detector : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<frame_detector>;
};

frame_estimator::sptr make_frame_estimator(const LinkConfig& link, std::shared_ptr<OwnStages> own);
frame_equalizer::sptr make_frame_equalizer(const LinkConfig& link, std::shared_ptr<OwnStages> own);
frame_detector::sptr make_frame_detector(const LinkConfig& link, std::shared_ptr<OwnStages> own);
/// With stages that take feedback, the first pass's taps and noise are two further inputs.
packet_decoder::sptr make_packet_decoder(const LinkConfig& link, std::shared_ptr<OwnStages> own);

} // namespace gr::zakotfs
