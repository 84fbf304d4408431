#include "blocks/frame_block.h"
#include "core/link/worker_pool.h"
#include "core/require.h"

#include <gnuradio/zakotfs/frame_equalizer.h>

namespace gr::zakotfs {
namespace {

class frame_equalizer_impl : public frame_equalizer, FrameBlock {
public:
    explicit frame_equalizer_impl(const LinkConfig& link)
        : gr::sync_block("frame_equalizer", streams({}), streams({})), FrameBlock(link),
          d_pool(link.threads, "frame_equalizer") {
        for (int worker = 0; worker < link.threads; ++worker)
            d_equalizers.push_back(d_waveform->equalizer(Timing::acquired));
        set_input_signature(streams({d_ports.grid.bytes(), d_ports.unfolded.bytes(),
                                     d_ports.taps.bytes(), d_ports.noise.bytes()}));
        set_output_signature(streams({d_ports.symbols.bytes(), d_ports.variances.bytes()}));
        set_tag_propagation_policy(TPP_DONT);
        d_ports.size_buffers(*this);
    }

    int work(int frames, gr_vector_const_void_star& in, gr_vector_void_star& out) override {
        gather_tags(*this, frames);
        pass_tags(*this);
        const auto equalize = [&](size_t worker, size_t frame) {
            d_equalizers[worker]->equalize(
                {d_ports.grid.item(in[0], frame), d_ports.unfolded.item(in[1], frame)},
                d_ports.taps.item(in[2], frame), d_ports.noise.item(in[3], frame)[0],
                {d_ports.symbols.item(out[0], frame), d_ports.variances.item(out[1], frame)});
        };
        d_pool.run(frames, std::cref(equalize));
        return frames;
    }

private:
    std::vector<std::unique_ptr<Equalizer>> d_equalizers;
    WorkerPool d_pool;
};

} // namespace

frame_equalizer::sptr frame_equalizer::make(const LinkConfig& link) {
    require(link.threads >= 1 && link.threads <= 64, "threads must lie between 1 and 64");
    return gnuradio::make_block_sptr<frame_equalizer_impl>(link);
}

} // namespace gr::zakotfs
