#include "blocks/frame_block.h"
#include "core/link/soft_demapper.h"
#include "core/nr/mcs.h"

#include <gnuradio/zakotfs/frame_demapper.h>

namespace gr::zakotfs {
namespace {

class frame_demapper_impl : public FrameStage<frame_demapper> {
public:
    explicit frame_demapper_impl(const LinkConfig& link)
        : gr::sync_block("frame_demapper", streams({}), streams({})), FrameStage(link),
          d_qm(nr::mcs(link.mcs_table, link.mcs, link.own_mcs).qm),
          d_variances(d_ports.variances.used) {
        declare_ports({d_ports.symbols.bytes(), d_ports.variances.bytes()}, {d_ports.llr.bytes()});
    }

private:
    void process(int frames, gr_vector_const_void_star& in, gr_vector_void_star& out) override {
        for (int frame = 0; frame < frames; ++frame) {
            if (begins_burst(frame) && nr::has_mcs(d_burst.mcs_table, d_burst.mcs, d_burst.own_mcs))
                d_qm = nr::mcs(d_burst.mcs_table, d_burst.mcs, d_burst.own_mcs).qm;
            // The demapper edits the variances, and an input buffer may have other readers.
            const Span<const float> variances = d_ports.variances.item(in[1], frame);
            std::copy(variances.begin(), variances.end(), d_variances.begin());
            const Span<const Sample> symbols = d_ports.symbols.item(in[0], frame);
            demap_frame({{const_cast<Sample*>(symbols.data()), symbols.size()}, d_variances}, d_qm,
                        d_ports.llr.item(out[0], frame));
        }
    }

    int d_qm;
    std::vector<float> d_variances;
};

} // namespace

frame_demapper::sptr frame_demapper::make(const LinkConfig& link) {
    return gnuradio::make_block_sptr<frame_demapper_impl>(link);
}

} // namespace gr::zakotfs
