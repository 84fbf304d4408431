#pragma once

#include "blocks/burst_tags.h"
#include "blocks/frame_ports.h"
#include "blocks/restart.h"
#include "core/link/own_stages.h"

#include <gnuradio/block_detail.h>

namespace gr::zakotfs {

/// What the blocks that work frame by frame share: the waveform, its ports, and the current burst.
class FrameBlock {
protected:
    explicit FrameBlock(const LinkConfig& link, std::shared_ptr<OwnStages> own = nullptr)
        : d_own(std::move(own)), d_waveform(make_waveform(link, d_own.get())),
          d_ports(d_waveform->layout()), d_burst(untagged_burst(link)) {}

    /// Gathers the tags on the next frames of the first input, which alone has them looked at.
    void gather_tags(gr::block& block, int frames);
    /// Gathers them and copies them to every output, so that several inputs do not multiply them.
    void pass_tags(gr::block& block, int frames);
    /// The value of the gathered tag with this key on this frame, or null.
    pmt::pmt_t tag_at(int frame, const pmt::pmt_t& key) const;
    /// Whether a burst begins at this frame. If so, `d_burst` now describes it.
    bool begins_burst(int frame);

    /// From the inputs `first` and the next: grid and unfolded.
    Observation observation_at(const gr_vector_const_void_star& in, size_t first,
                               size_t frame) const {
        return {d_ports.grid.item(in[first], frame), d_ports.unfolded.item(in[first + 1], frame),
                d_ports.noise.used};
    }
    /// Likewise: taps and noise.
    ChannelEstimate estimate_at(const gr_vector_const_void_star& in, size_t first,
                                size_t frame) const {
        return {d_ports.taps.item(in[first], frame), d_ports.noise.item(in[first + 1], frame)};
    }

    std::shared_ptr<OwnStages> d_own; ///< a user's stages, or null
    std::shared_ptr<const Waveform> d_waveform;
    FramePorts d_ports;
    BurstInfo d_burst;

private:
    std::vector<gr::tag_t> d_frame_tags;
    uint64_t d_first_frame = 0;
};

/// A stage that makes one frame on each output from one on each input, and passes the tags on.
template <class Interface>
class FrameStage : public Interface, protected FrameBlock {
public:
    bool start() override {
        keep_buffer_sizes(*this);
        return true;
    }

    int work(int frames, gr_vector_const_void_star& in, gr_vector_void_star& out) final {
        pass_tags(*this, frames);
        try {
            process(frames, in, out);
        } catch (const StageStopped&) {
            return gr::block::WORK_DONE;
        }
        return frames;
    }

protected:
    explicit FrameStage(const LinkConfig& link, std::shared_ptr<OwnStages> own = nullptr)
        : FrameBlock(link, std::move(own)) {}

    /// By the sizes of their items. Without `required`, all outputs must be connected.
    void declare_ports(std::initializer_list<int> inputs, std::initializer_list<int> outputs,
                       int required = -1) {
        this->set_input_signature(streams(inputs));
        this->set_output_signature(streams(outputs, required));
        this->set_tag_propagation_policy(gr::block::TPP_DONT);
        d_ports.size_buffers(*this);
    }
    virtual void process(int frames, gr_vector_const_void_star& in, gr_vector_void_star& out) = 0;
};

} // namespace gr::zakotfs
