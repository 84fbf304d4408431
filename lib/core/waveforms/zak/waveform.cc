#include "core/require.h"
#include "core/waveforms/registry.h"
#include "core/waveforms/zak/effective_channel.h"
#include "core/waveforms/zak/lsmr_equalizer.h"
#include "core/waveforms/zak/modem.h"
#include "core/waveforms/zak/pilot_reader.h"
#include "core/waveforms/zak/spread_pilot.h"
#include "core/waveforms/zak/strip_probe.h"
#include "core/waveforms/zak/turbo_refiner.h"
#include "core/waveforms/zak/wiener_estimator.h"

#include <mutex>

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
        if (d_frame->pilot_rows.empty())
            return std::make_unique<SpreadProbe>(d_frame);
        return std::make_unique<StripProbe>(d_frame);
    }
    std::unique_ptr<ChannelEstimator> estimator(Timing timing) const override {
        require_pilot();
        if (is_best() && d_frame->pilot_rows.empty())
            return std::make_unique<DataAidedEstimator>(model(timing));
        if (is_best())
            return std::make_unique<WienerEstimator>(model(timing));
        if (d_frame->pilot_rows.empty())
            return std::make_unique<SpreadReader>(d_frame);
        return std::make_unique<PilotReader>(d_frame);
    }
    std::unique_ptr<Equalizer> equalizer(Timing timing) const override {
        if (is_best())
            return std::make_unique<MmseEqualizer>(model(timing), d_frame->link.feedback_rounds > 0
                                                                      ? MmseEqualizer::Pass::first
                                                                      : MmseEqualizer::Pass::only);
        return std::make_unique<LsmrEqualizer>(d_frame);
    }
    std::unique_ptr<FrameRefiner> refiner(Timing timing) const override {
        return is_best() ? std::make_unique<TurboRefiner>(model(timing)) : nullptr;
    }
    void true_taps(Span<const Path> paths, Span<Sample> taps) const override {
        d_channel.taps_of_paths(paths, taps);
    }
    FrameShapes shapes() const override {
        return {{d_frame->delay_bins, d_frame->doppler_bins},
                {d_frame->tap_delays.size(), d_frame->tap_dopplers.size()}};
    }

private:
    bool is_best() const { return d_frame->link.receiver == ReceiverKind::best; }

    std::shared_ptr<const ChannelModel> model(Timing timing) const {
        const std::scoped_lock lock(d_models_mutex);
        std::shared_ptr<const ChannelModel>& made = d_models[timing == Timing::given];
        if (!made)
            made = std::make_shared<const ChannelModel>(d_frame, d_channel, timing);
        return made;
    }

    void require_pilot() const {
        require(d_frame->link.zak.pilot != PilotKind::none,
                "a link with pilot 'none' can only be modulated and demodulated; to receive "
                "packets, give it a pilot");
    }

    std::shared_ptr<const ZakFrame> d_frame;
    EffectiveChannel d_channel;
    mutable std::mutex d_models_mutex;
    mutable std::shared_ptr<const ChannelModel> d_models[2];
};

const WaveformRegistration zak_registration({WaveformKind::zak, "zak", "zak_modulator",
                                             "zak_demodulator", build_waveform<ZakWaveform>});

} // namespace
} // namespace gr::zakotfs
