// Code written against the headers of release 1.0, which must keep compiling and working.

#include <doctest/doctest.h>
#include <gnuradio/zakotfs/core/waveform.h>

namespace released {

using namespace gr::zakotfs;

class OneTap : public ChannelEstimator {
public:
    float estimate(const Observation& frame, float noise, Span<Sample> taps) override {
        taps[0] = frame.grid[0] + frame.unfolded[0];
        return noise;
    }
};

/// Overrides exactly what was pure in that release.
class OwnWaveform : public Waveform {
public:
    const FrameLayout& layout() const override { return d_layout; }
    std::unique_ptr<FrameModulator> modulator() const override { return nullptr; }
    std::unique_ptr<FrameDemodulator> demodulator() const override { return nullptr; }
    std::unique_ptr<PilotProbe> probe() const override { return nullptr; }
    std::unique_ptr<ChannelEstimator> estimator(Timing) const override {
        return std::make_unique<OneTap>();
    }
    std::unique_ptr<Equalizer> equalizer(Timing) const override { return nullptr; }
    std::unique_ptr<FrameRefiner> refiner(Timing) const override { return nullptr; }
    void true_taps(Span<const Path>, Span<Sample>) const override {}

private:
    FrameLayout d_layout;
};

TEST_CASE("a stage and a waveform of release 1.0 still work") {
    const std::vector<Sample> grid{1}, unfolded{2};
    std::vector<Sample> taps(1);
    const auto estimator = OwnWaveform().estimator(Timing::given);
    CHECK(estimator->estimate({grid, unfolded}, 0.5F, taps) == 0.5F);
    CHECK(taps[0] == Sample(3));
}

} // namespace released
