#pragma once

#include "blocks/burst_tags.h"
#include "blocks/frame_ports.h"
#include "blocks/restart.h"
#include "core/link/own_stages.h"

#include <gnuradio/block_detail.h>

namespace gr::zakotfs {

/// Marks a block that neither reads nor passes on the tags of any input but its first.
struct TaggedByFirstInput {
    virtual ~TaggedByFirstInput() = default;
};

/// What the blocks that work frame by frame share: the waveform, its ports, and the current burst.
class FrameBlock {
protected:
    explicit FrameBlock(const LinkConfig& link, std::shared_ptr<OwnStages> own = nullptr)
        : d_own(std::move(own)), d_waveform(make_waveform(link, d_own.get())),
          d_ports(d_waveform->layout()), d_burst(untagged_burst(link)) {}

    /// Collects the tags on the next `frames` items of the first input. Other inputs' are ignored.
    void gather_tags(gr::block& block, int frames);
    /// Finds the outputs on which some reader may look at tags. Call it whenever the block starts.
    void find_tagged_outputs(const gr::block& block);
    /// Gathers the tags and copies them to those outputs. Several inputs do not multiply them.
    void pass_tags(gr::block& block, int frames);
    /// The value of the gathered tag with this key on this frame, or null.
    pmt::pmt_t tag_at(int frame, const pmt::pmt_t& key) const;
    /// Whether a burst begins at this frame. If so, `d_burst` now describes it.
    bool begins_burst(int frame);

    /// The grid at input `first`, and the unfolded samples at the next.
    Observation observation_at(const gr_vector_const_void_star& in, size_t first,
                               size_t frame) const {
        return {d_ports.grid.item(in[first], frame), d_ports.unfolded.item(in[first + 1], frame),
                d_ports.noise.used};
    }
    /// The taps at input `first`, and the noise variances at the next.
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
    std::vector<int> d_tagged_outputs;
    HeaderDictReader d_header_reader;
};

/// A stage that makes one frame on each output from one on each input, and passes the tags on.
template <class Interface>
class FrameStage : public Interface, public TaggedByFirstInput, protected FrameBlock {
public:
    bool start() override {
        keep_buffer_sizes(*this);
        find_tagged_outputs(*this);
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

    /// Takes each port's item size in bytes. `required` outputs must be connected; by default, all.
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
