#include "core/waveforms/generic/waveform.h"

#include "core/kernels/vector_kernels.h"
#include "core/require.h"
#include "core/waveforms/generic/basis_probe.h"
#include "core/waveforms/generic/generic_refiner.h"
#include "core/waveforms/registry.h"

#include <cmath>

namespace gr::zakotfs::generic {
namespace {

class MapModulator : public FrameModulator {
public:
    explicit MapModulator(SharedFrame frame)
        : d_frame(std::move(frame)), d_chain(d_frame->to_window), d_grid(d_frame->pilot.size()) {}

    void modulate(Span<const Sample> symbols, Span<Sample> window) override {
        fill_grid(*d_frame, symbols, d_grid.data());
        d_chain.apply(d_grid.data(), window.data());
    }

private:
    SharedFrame d_frame;
    MapChain d_chain;
    AlignedVector<Sample> d_grid;
};

class MapDemodulator : public FrameDemodulator {
public:
    explicit MapDemodulator(const SharedFrame& frame)
        : d_front_end(frame->front_end), d_operators(frame) {}

    void demodulate(Span<const Sample> window, Span<Sample> grid, Span<Sample> unfolded) override {
        d_front_end.apply(window.data(), unfolded.data());
        d_operators.analyse(unfolded.data(), grid.data());
    }

private:
    MapChain d_front_end;
    Operators d_operators;
};

class LinearWaveform : public Waveform {
public:
    LinearWaveform(const LinkConfig& link, std::shared_ptr<const Waveform> own)
        : d_frame(link.linear), d_own(std::move(own)), d_layout(d_frame->layout),
          d_has_feedback(link.feedback_rounds > 0) {
        d_layout.antennas = link.antennas;
    }

    const FrameLayout& layout() const override { return d_layout; }
    std::unique_ptr<FrameModulator> modulator() const override {
        return d_own ? d_own->modulator() : std::make_unique<MapModulator>(d_frame);
    }
    std::unique_ptr<FrameDemodulator> demodulator() const override {
        return std::make_unique<MapDemodulator>(d_frame);
    }
    std::unique_ptr<PilotProbe> probe() const override {
        return d_own ? d_own->probe() : std::make_unique<BasisProbe>(d_frame);
    }
    std::unique_ptr<ChannelEstimator> estimator(Timing timing) const override {
        return std::make_unique<PilotEstimator>(d_frame, timing);
    }
    std::unique_ptr<Equalizer> equalizer(Timing) const override {
        using Care = JointEqualizer::Care;
        return std::make_unique<JointEqualizer>(d_frame, d_layout.antennas,
                                                d_has_feedback ? Care::first_pass : Care::full);
    }
    std::unique_ptr<FrameRefiner> refiner(Timing timing) const override {
        return std::make_unique<GenericRefiner>(d_frame, d_layout.antennas, timing);
    }
    FrameShapes shapes() const override {
        return {d_frame->grid_shape, {d_frame->taps, d_frame->knots()}};
    }

    void true_taps(Span<const Path> paths, Span<Sample> taps) const override {
        const LinearFrame& frame = *d_frame;
        const double interval = frame.knot_spacing / frame.chip_rate;
        std::fill(taps.begin(), taps.end(), Sample());
        std::vector<Sample> track(frame.knots());
        for (const Path& path : paths) {
            for (size_t knot = 0; knot < track.size(); ++knot) {
                const double time = frame.first_chip_time + (knot - 1.0) * interval;
                track[knot] = phasor(path.doppler * (time - path.delay));
            }
            for (size_t tap = 0; tap < frame.taps; ++tap) {
                // The two pulses overlap around the point halfway between them.
                const double apart = frame.first_tap + (tap - path.delay * frame.chip_rate);
                const Sample gain = Sample(path.gain) * response(apart) *
                                    phasor(-path.doppler / frame.chip_rate * apart / 2);
                add_scaled(track.data(), gain, &taps[tap * track.size()], track.size());
            }
        }
    }

private:
    float response(double chips) const {
        const std::vector<float>& table = d_frame->response;
        const double place = std::abs(chips) * LinearFrame::response_steps;
        if (!(place + 1 < static_cast<double>(table.size())))
            return 0;
        const auto below = static_cast<size_t>(place);
        return table[below] + static_cast<float>(place - below) * (table[below + 1] - table[below]);
    }

    SharedFrame d_frame;
    std::shared_ptr<const Waveform> d_own;
    FrameLayout d_layout;
    bool d_has_feedback;
};

std::shared_ptr<const Waveform> build_linear(const LinkConfig& link) {
    require(link.linear != nullptr, "a linear waveform needs the tables that Python's Link makes");
    return with_generic_receiver(link, nullptr);
}

const WaveformRegistration linear_registration({WaveformKind::linear, "linear", "linear_modulator",
                                                "linear_demodulator", build_linear});

} // namespace

std::shared_ptr<const Waveform> with_generic_receiver(const LinkConfig& link,
                                                      std::shared_ptr<const Waveform> own) {
    return std::make_shared<LinearWaveform>(link, std::move(own));
}

} // namespace gr::zakotfs::generic
