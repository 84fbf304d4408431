#include "blocks/frame_block.h"
#include "blocks/own_stage_blocks.h"
#include "core/nr/mcs.h"
#include "core/nr/qam.h"

namespace gr::zakotfs {
namespace {

class frame_detector_impl : public FrameStage<frame_detector> {
public:
    frame_detector_impl(const LinkConfig& link, std::shared_ptr<OwnStages> own)
        : gr::sync_block("frame_detector", streams({}), streams({})),
          FrameStage(link, std::move(own)),
          d_qm(nr::mcs(link.mcs_table, link.mcs, link.own_mcs).qm),
          d_detector(make_detector(*d_waveform, Timing::acquired, d_own.get())),
          d_variances(d_ports.variances.used) {
        declare_ports({d_ports.grid.bytes(), d_ports.unfolded.bytes(), d_ports.taps.bytes(),
                       d_ports.noise.bytes()},
                      {d_ports.llr.bytes(), d_ports.symbols.bytes()}, 1);
    }

private:
    void process(int frames, gr_vector_const_void_star& in, gr_vector_void_star& out) override {
        for (int frame = 0; frame < frames; ++frame) {
            if (begins_burst(frame)) {
                d_detector->begin_burst();
                if (nr::has_mcs(d_burst.mcs_table, d_burst.mcs, d_burst.own_mcs))
                    d_qm = nr::mcs(d_burst.mcs_table, d_burst.mcs, d_burst.own_mcs).qm;
            }
            const auto llr = d_ports.llr.item(out[0], frame).first(d_qm * d_variances.size());
            d_detector->detect(observation_at(in, 0, frame), estimate_at(in, 2, frame), d_qm, llr);
            if (out.size() > 1)
                nr::soft_symbols(llr, d_qm, d_ports.symbols.item(out[1], frame), d_variances);
        }
    }

    int d_qm;
    std::unique_ptr<Detector> d_detector;
    std::vector<float> d_variances;
};

} // namespace

frame_detector::sptr make_frame_detector(const LinkConfig& link, std::shared_ptr<OwnStages> own) {
    return gnuradio::make_block_sptr<frame_detector_impl>(link, std::move(own));
}

} // namespace gr::zakotfs
