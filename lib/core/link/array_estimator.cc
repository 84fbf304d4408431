#include "core/link/array_estimator.h"

namespace gr::zakotfs {
namespace {

class SeparateEstimators final : public ArrayEstimator {
public:
    SeparateEstimators(const Waveform& waveform, Timing timing)
        : d_estimators(waveform.layout().antennas) {
        for (auto& estimator : d_estimators)
            estimator = waveform.estimator(timing);
    }

    void begin_burst() override {
        for (const auto& estimator : d_estimators)
            estimator->begin_burst();
    }
    void estimate(const Observation& frame, float noise, Span<Sample> taps,
                  Span<float> noises) override {
        estimate_each(frame, noise, taps, noises, [&](size_t antenna, Span<Sample> own) {
            return d_estimators[antenna]->estimate(frame.antenna(antenna), noise, own);
        });
    }

private:
    std::vector<std::unique_ptr<ChannelEstimator>> d_estimators;
};

} // namespace

std::unique_ptr<ArrayEstimator> estimator_for_each_antenna(const Waveform& waveform,
                                                           Timing timing) {
    return std::make_unique<SeparateEstimators>(waveform, timing);
}

Observation demodulate_antennas(FrameDemodulator& demodulator, size_t antennas,
                                Span<const Sample> windows, Span<Sample> grids,
                                Span<Sample> unfolded) {
    const Observation frame{grids, unfolded, antennas};
    for (size_t antenna = 0; antenna < antennas; ++antenna)
        demodulator.demodulate(frame.part(windows, antenna), frame.part(grids, antenna),
                               frame.part(unfolded, antenna));
    return frame;
}

} // namespace gr::zakotfs
