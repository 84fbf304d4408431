#include "blocks/frame_block.h"
#include "blocks/own_stage_blocks.h"
#include "core/link/worker_pool.h"
#include "core/require.h"

namespace gr::zakotfs {
namespace {

class frame_equalizer_impl : public FrameStage<frame_equalizer> {
public:
    frame_equalizer_impl(const LinkConfig& link, std::shared_ptr<OwnStages> own)
        : gr::sync_block("frame_equalizer", streams({}), streams({})),
          FrameStage(link, std::move(own)), d_equalizers(d_own ? 1 : link.threads),
          d_pool(d_equalizers.size(), "frame_equalizer") {
        for (auto& equalizer : d_equalizers)
            equalizer = make_equalizer(*d_waveform, Timing::acquired, d_own.get());
        declare_ports({d_ports.grid.bytes(), d_ports.unfolded.bytes(), d_ports.taps.bytes(),
                       d_ports.noise.bytes()},
                      {d_ports.symbols.bytes(), d_ports.variances.bytes()});
    }

private:
    void process(int frames, gr_vector_const_void_star& in, gr_vector_void_star& out) override {
        const auto equalize_frame = [&](size_t worker, size_t frame) {
            if (d_own && begins_burst(static_cast<int>(frame)))
                d_equalizers[worker]->begin_burst();
            equalize(*d_equalizers[worker], observation_at(in, 0, frame), estimate_at(in, 2, frame),
                     {d_ports.symbols.item(out[0], frame), d_ports.variances.item(out[1], frame)});
        };
        d_pool.run(frames, std::cref(equalize_frame));
    }

    std::vector<std::unique_ptr<Equalizer>> d_equalizers; ///< a user's takes all frames in order
    WorkerPool d_pool;
};

} // namespace

frame_equalizer::sptr frame_equalizer::make(const LinkConfig& link) {
    return make_frame_equalizer(link, nullptr);
}

frame_equalizer::sptr make_frame_equalizer(const LinkConfig& link, std::shared_ptr<OwnStages> own) {
    require(link.threads >= 1 && link.threads <= 64, "threads must lie between 1 and 64");
    return gnuradio::make_block_sptr<frame_equalizer_impl>(link, std::move(own));
}

} // namespace gr::zakotfs
