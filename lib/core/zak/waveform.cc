#include "core/zak/waveform.h"

#include "core/require.h"
#include "core/zak/effective_channel.h"
#include "core/zak/lsmr_equalizer.h"
#include "core/zak/modem.h"
#include "core/zak/pilot_reader.h"
#include "core/zak/strip_probe.h"

namespace gr::zakotfs {
namespace {

class ZakWaveform : public Waveform {
public:
    explicit ZakWaveform(const LinkConfig& link)
        : d_frame(std::make_shared<const ZakFrame>(link)), d_channel(d_frame) {}

    const FrameLayout& layout() const override { return d_frame->layout; }
    std::unique_ptr<FrameModulator> modulator() const override {
        return std::make_unique<ZakModulator>(d_frame);
    }
    std::unique_ptr<FrameDemodulator> demodulator() const override {
        return std::make_unique<ZakDemodulator>(d_frame);
    }
    std::unique_ptr<PilotProbe> probe() const override {
        require_pilot();
        return std::make_unique<StripProbe>(d_frame);
    }
    std::unique_ptr<ChannelEstimator> estimator(Timing) const override {
        require_pilot();
        return std::make_unique<PilotReader>(d_frame);
    }
    std::unique_ptr<Equalizer> equalizer(Timing) const override {
        return std::make_unique<LsmrEqualizer>(d_frame);
    }
    std::unique_ptr<FrameRefiner> refiner(Timing) const override { return nullptr; }
    void true_taps(Span<const Path> paths, Span<Sample> taps) const override {
        d_channel.taps_of_paths(paths, taps);
    }

private:
    void require_pilot() const {
        require(!d_frame->pilot_rows.empty(),
                "a link with pilot 'none' can only be modulated and demodulated; to receive "
                "packets, give it a pilot");
    }

    std::shared_ptr<const ZakFrame> d_frame;
    EffectiveChannel d_channel;
};

} // namespace

std::shared_ptr<const Waveform> make_zak_waveform(const LinkConfig& link) {
    return std::make_shared<ZakWaveform>(link);
}

} // namespace gr::zakotfs
