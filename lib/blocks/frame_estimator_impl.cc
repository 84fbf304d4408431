#include "blocks/frame_block.h"
#include "blocks/own_stage_blocks.h"

namespace gr::zakotfs {
namespace {

class frame_estimator_impl : public FrameStage<frame_estimator> {
public:
    frame_estimator_impl(const LinkConfig& link, std::shared_ptr<OwnStages> own)
        : gr::sync_block("frame_estimator", streams({}), streams({})),
          FrameStage(link, std::move(own)),
          d_estimator(make_estimator(*d_waveform, Timing::acquired, d_own.get())) {
        declare_ports({d_ports.grid.bytes(), d_ports.unfolded.bytes()},
                      {d_ports.taps.bytes(), d_ports.noise.bytes()});
    }

private:
    void process(int frames, gr_vector_const_void_star& in, gr_vector_void_star& out) override {
        for (int frame = 0; frame < frames; ++frame) {
            if (begins_burst(frame))
                d_estimator->begin_burst();
            d_estimator->estimate(observation_at(in, 0, frame), d_burst.noise,
                                  d_ports.taps.item(out[0], frame),
                                  d_ports.noise.item(out[1], frame));
        }
    }

    std::unique_ptr<ArrayEstimator> d_estimator;
};

} // namespace

frame_estimator::sptr frame_estimator::make(const LinkConfig& link) {
    return make_frame_estimator(link, nullptr);
}

frame_estimator::sptr make_frame_estimator(const LinkConfig& link, std::shared_ptr<OwnStages> own) {
    return gnuradio::make_block_sptr<frame_estimator_impl>(link, std::move(own));
}

} // namespace gr::zakotfs
