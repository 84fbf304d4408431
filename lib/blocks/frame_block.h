#pragma once

#include "blocks/burst_tags.h"
#include "blocks/frame_ports.h"

#include <gnuradio/block_detail.h>

namespace gr::zakotfs {

/// What the blocks that work frame by frame share: the waveform, its ports, and the current burst.
class FrameBlock {
protected:
    explicit FrameBlock(const LinkConfig& link)
        : d_waveform(make_waveform(link)), d_ports(d_waveform->layout()),
          d_burst(untagged_burst(link)) {}

    /// Gathers the tags on the next frames of the first input, which alone has them looked at.
    void gather_tags(gr::block& block, int frames);
    /// Copies them to every output, so that a block with several inputs does not multiply them.
    void pass_tags(gr::block& block) const;
    /// The value of the gathered tag with this key on this frame, or null.
    pmt::pmt_t tag_at(int frame, const pmt::pmt_t& key) const;
    /// Whether a burst begins at this frame. If so, `d_burst` now describes it.
    bool begins_burst(int frame);

    std::shared_ptr<const Waveform> d_waveform;
    FramePorts d_ports;
    BurstInfo d_burst;

private:
    std::vector<gr::tag_t> d_frame_tags;
    uint64_t d_first_frame = 0;
};

} // namespace gr::zakotfs
