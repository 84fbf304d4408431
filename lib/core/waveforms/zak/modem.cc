#include "core/waveforms/zak/modem.h"

namespace gr::zakotfs {
namespace {

std::vector<float> delay_pulse(const ZakFrame& frame) {
    return frame.pulse.sampled(ZakFrame::oversampling, frame.pulse_reach);
}

PulseFilter delay_filter(const ZakFrame& frame) {
    return {delay_pulse(frame), ZakFrame::oversampling, frame.layout.unfolded};
}

} // namespace

ZakModulator::ZakModulator(std::shared_ptr<const ZakFrame> frame)
    : d_frame(std::move(frame)), d_filter(delay_filter(*d_frame)), d_grid(d_frame->cells),
      d_samples(d_frame->cells), d_pulses(d_frame->layout.unfolded) {}

void ZakModulator::modulate(Span<const Sample> symbols, Span<Sample> window) {
    const ZakFrame& frame = *d_frame;
    frame.fill_grid(symbols, d_grid.data());
    frame.transform.inverse(d_grid.data(), d_samples.data());
    frame.unfold(d_samples.data(), &d_pulses[ZakFrame::tail]);
    d_filter.shape(d_pulses, window.data());
}

ZakDemodulator::ZakDemodulator(std::shared_ptr<const ZakFrame> frame)
    : d_frame(std::move(frame)), d_filter(delay_filter(*d_frame)), d_samples(d_frame->cells) {
    const std::vector<float> pulse = delay_pulse(*d_frame);
    if (FftDecimator::suits(pulse, ZakFrame::oversampling, d_frame->layout.unfolded))
        d_decimator.emplace(pulse, ZakFrame::oversampling);
}

void ZakDemodulator::demodulate(Span<const Sample> window, Span<Sample> grid,
                                Span<Sample> unfolded) {
    if (d_decimator)
        d_decimator->match(window.data(), unfolded);
    else
        d_filter.match(window.data(), unfolded);
    d_frame->fold(&unfolded[ZakFrame::tail], d_samples.data());
    d_frame->transform.forward(d_samples.data(), grid.data());
}

} // namespace gr::zakotfs
