#include "blocks/frame_block.h"
#include "blocks/own_stage_blocks.h"
#include "core/link/worker_pool.h"
#include "core/require.h"
#include "core/waveforms/frugal_equalizer.h"

#include <gnuradio/buffer_reader.h>
#include <gnuradio/zakotfs/frame_demapper.h>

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

    bool start() override {
        const gr::buffer_sptr symbols = detail()->output(0);
        d_only_demapped = symbols->nreaders() == 1 &&
                          dynamic_cast<frame_demapper*>(symbols->reader(0)->link().get());
        return FrameStage::start();
    }

private:
    /// The equalizer may stop early once it reaches the SINR that the MCS needs. It may not (0) if
    /// a block other than the demapper, such as a view, reads the symbols.
    void find_required_sinrs(int frames) {
        d_required_sinrs.assign(frames, 0);
        for (int frame = 0; d_only_demapped && frame < frames; ++frame) {
            if (begins_burst(frame) && nr::has_mcs(d_burst.mcs_table, d_burst.mcs, d_burst.own_mcs))
                d_latest_sinr =
                    required_sinr(nr::mcs(d_burst.mcs_table, d_burst.mcs, d_burst.own_mcs));
            d_required_sinrs[frame] = d_latest_sinr;
        }
    }

    void process(int frames, gr_vector_const_void_star& in, gr_vector_void_star& out) override {
        find_required_sinrs(frames);
        const auto equalize_frame = [&](size_t worker, size_t frame) {
            if (d_own && begins_burst(static_cast<int>(frame)))
                d_equalizers[worker]->begin_burst();
            set_required_sinr(*d_equalizers[worker], d_required_sinrs[frame]);
            equalize(*d_equalizers[worker], observation_at(in, 0, frame), estimate_at(in, 2, frame),
                     {d_ports.symbols.item(out[0], frame), d_ports.variances.item(out[1], frame)});
        };
        d_pool.run(frames, std::cref(equalize_frame));
    }

    std::vector<std::unique_ptr<Equalizer>> d_equalizers; ///< a user's takes all frames in order
    WorkerPool d_pool;
    bool d_only_demapped = false;
    float d_latest_sinr = 0; ///< stays so while no tag names an MCS
    std::vector<float> d_required_sinrs;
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
