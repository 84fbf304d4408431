// The modulators and demodulators. Those of both waveforms differ only in name.
#include "blocks/frame_block.h"
#include "core/require.h"

#include <gnuradio/zakotfs/ofdm_deframer.h>
#include <gnuradio/zakotfs/ofdm_framer.h>
#include <gnuradio/zakotfs/zak_demodulator.h>
#include <gnuradio/zakotfs/zak_modulator.h>

namespace gr::zakotfs {
namespace {

template <class Interface>
class modulator_impl : public FrameStage<Interface> {
    using FrameStage<Interface>::d_ports;

public:
    modulator_impl(const char* name, const LinkConfig& link)
        : gr::sync_block(name, streams({}), streams({})), FrameStage<Interface>(link),
          d_modulator(this->d_waveform->modulator()) {
        this->declare_ports({d_ports.symbols.bytes()}, {d_ports.window.bytes()});
    }

private:
    void process(int frames, gr_vector_const_void_star& in, gr_vector_void_star& out) override {
        for (int frame = 0; frame < frames; ++frame)
            d_modulator->modulate(d_ports.symbols.item(in[0], frame),
                                  d_ports.window.item(out[0], frame));
    }

    std::unique_ptr<FrameModulator> d_modulator;
};

template <class Interface>
class demodulator_impl : public FrameStage<Interface> {
    using FrameStage<Interface>::d_ports;

public:
    demodulator_impl(const char* name, const LinkConfig& link)
        : gr::sync_block(name, streams({}), streams({})), FrameStage<Interface>(link),
          d_demodulator(this->d_waveform->demodulator()), d_unwanted(d_ports.unfolded.used) {
        this->declare_ports({d_ports.window.bytes()},
                            {d_ports.grid.bytes(), d_ports.unfolded.bytes()}, 1);
    }

private:
    void process(int frames, gr_vector_const_void_star& in, gr_vector_void_star& out) override {
        for (int frame = 0; frame < frames; ++frame)
            d_demodulator->demodulate(
                d_ports.window.item(in[0], frame), d_ports.grid.item(out[0], frame),
                out.size() > 1 ? d_ports.unfolded.item(out[1], frame) : Span<Sample>(d_unwanted));
    }

    std::unique_ptr<FrameDemodulator> d_demodulator;
    std::vector<Sample> d_unwanted;
};

const LinkConfig& zak_link(const LinkConfig& link) {
    require(link.waveform == WaveformKind::zak,
            "this block needs a link with waveform 'zak'; for the others use ofdm_framer and "
            "ofdm_deframer");
    return link;
}

const LinkConfig& ofdm_link(const LinkConfig& link) {
    require(link.waveform != WaveformKind::zak,
            "this block needs a link with waveform 'ofdm' or 'zak-over-ofdm'; for 'zak' use "
            "zak_modulator and zak_demodulator");
    return link;
}

} // namespace

zak_modulator::sptr zak_modulator::make(const LinkConfig& link) {
    return gnuradio::make_block_sptr<modulator_impl<zak_modulator>>("zak_modulator",
                                                                    zak_link(link));
}

zak_demodulator::sptr zak_demodulator::make(const LinkConfig& link) {
    return gnuradio::make_block_sptr<demodulator_impl<zak_demodulator>>("zak_demodulator",
                                                                        zak_link(link));
}

ofdm_framer::sptr ofdm_framer::make(const LinkConfig& link) {
    return gnuradio::make_block_sptr<modulator_impl<ofdm_framer>>("ofdm_framer", ofdm_link(link));
}

ofdm_deframer::sptr ofdm_deframer::make(const LinkConfig& link) {
    return gnuradio::make_block_sptr<demodulator_impl<ofdm_deframer>>("ofdm_deframer",
                                                                      ofdm_link(link));
}

} // namespace gr::zakotfs
