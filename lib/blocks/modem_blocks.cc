// The modulators and demodulators. Those of all waveforms differ only in name.
#include "blocks/frame_block.h"
#include "core/waveforms/registry.h"

#include <gnuradio/zakotfs/linear_demodulator.h>
#include <gnuradio/zakotfs/linear_modulator.h>
#include <gnuradio/zakotfs/ofdm_deframer.h>
#include <gnuradio/zakotfs/ofdm_framer.h>
#include <gnuradio/zakotfs/zak_demodulator.h>
#include <gnuradio/zakotfs/zak_modulator.h>

#include <stdexcept>
#include <string>

namespace gr::zakotfs {
namespace {

template <class Interface>
class modulator_impl : public FrameStage<Interface> {
    using FrameStage<Interface>::d_ports;

public:
    modulator_impl(const char* name, const LinkConfig& link)
        : gr::sync_block(name, streams({}), streams({})), FrameStage<Interface>(link),
          d_modulator(this->d_waveform->modulator()) {
        this->declare_ports({d_ports.symbols.bytes()}, {d_ports.sent_window.bytes()});
    }

private:
    void process(int frames, gr_vector_const_void_star& in, gr_vector_void_star& out) override {
        for (int frame = 0; frame < frames; ++frame)
            d_modulator->modulate(d_ports.symbols.item(in[0], frame),
                                  d_ports.sent_window.item(out[0], frame));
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
            demodulate_antennas(*d_demodulator, this->d_waveform->layout().antennas,
                                d_ports.window.item(in[0], frame), d_ports.grid.item(out[0], frame),
                                out.size() > 1 ? d_ports.unfolded.item(out[1], frame)
                                               : Span<Sample>(d_unwanted));
    }

    std::unique_ptr<FrameDemodulator> d_demodulator;
    std::vector<Sample> d_unwanted;
};

/// `role` picks the block that the link's waveform has registered, which must be this one.
template <class Block>
auto make_modem_block(const char* name, const char* WaveformEntry::*role, const LinkConfig& link) {
    const WaveformEntry& waveform = registered_waveform(link.waveform);
    if (std::string(name) != waveform.*role)
        throw std::invalid_argument(std::string(name) + " does not serve waveform '" +
                                    waveform_name(link) + "'; use " + waveform.modulator + " and " +
                                    waveform.demodulator);
    return gnuradio::make_block_sptr<Block>(name, link);
}

} // namespace

zak_modulator::sptr zak_modulator::make(const LinkConfig& link) {
    return make_modem_block<modulator_impl<zak_modulator>>("zak_modulator",
                                                           &WaveformEntry::modulator, link);
}

zak_demodulator::sptr zak_demodulator::make(const LinkConfig& link) {
    return make_modem_block<demodulator_impl<zak_demodulator>>("zak_demodulator",
                                                               &WaveformEntry::demodulator, link);
}

ofdm_framer::sptr ofdm_framer::make(const LinkConfig& link) {
    return make_modem_block<modulator_impl<ofdm_framer>>("ofdm_framer", &WaveformEntry::modulator,
                                                         link);
}

ofdm_deframer::sptr ofdm_deframer::make(const LinkConfig& link) {
    return make_modem_block<demodulator_impl<ofdm_deframer>>("ofdm_deframer",
                                                             &WaveformEntry::demodulator, link);
}

linear_modulator::sptr linear_modulator::make(const LinkConfig& link) {
    return make_modem_block<modulator_impl<linear_modulator>>("linear_modulator",
                                                              &WaveformEntry::modulator, link);
}

linear_demodulator::sptr linear_demodulator::make(const LinkConfig& link) {
    return make_modem_block<demodulator_impl<linear_demodulator>>(
        "linear_demodulator", &WaveformEntry::demodulator, link);
}

} // namespace gr::zakotfs
