#include "core/require.h"
#include "core/waveforms/ofdm/linear_estimator.h"
#include "core/waveforms/ofdm/probe.h"
#include "core/waveforms/ofdm/recovery.h"
#include "core/waveforms/ofdm/refiner.h"
#include "core/waveforms/ofdm/zak_stages.h"
#include "core/waveforms/registry.h"

namespace gr::zakotfs::ofdm {
namespace {

class CpOfdm : public RecoverableWaveform {
public:
    explicit CpOfdm(const LinkConfig& link) : d_link(link), d_slot(link) {}

    const FrameLayout& layout() const override { return d_slot.layout(); }
    std::unique_ptr<FrameModulator> modulator() const override {
        return std::make_unique<Framer>(d_slot);
    }
    std::unique_ptr<FrameDemodulator> demodulator() const override {
        return std::make_unique<Deframer>(d_slot);
    }
    std::unique_ptr<PilotProbe> probe() const override { return std::make_unique<Probe>(d_slot); }
    std::unique_ptr<ChannelEstimator> estimator(Timing timing) const override {
        if (is_best())
            return std::make_unique<WienerEstimator>(d_link, d_slot, timing);
        return std::make_unique<LinearEstimator>(d_slot, timing);
    }
    std::unique_ptr<Equalizer> equalizer(Timing) const override {
        return std::make_unique<CarrierEqualizer>(d_slot, is_best());
    }
    std::unique_ptr<FrameRefiner> refiner(Timing timing) const override {
        return is_best() ? std::make_unique<Refiner>(d_link, d_slot, timing) : nullptr;
    }
    std::unique_ptr<FrameRecovery> recovery(Timing timing) const override {
        return std::make_unique<Recovery>(d_link, d_slot, timing);
    }
    void true_taps(Span<const Path> paths, Span<Sample> taps) const override {
        d_slot.true_taps(paths, taps);
    }
    FrameShapes shapes() const override {
        const std::vector<size_t> cells{d_slot.symbols(), d_slot.carriers()};
        return {cells, cells};
    }

protected:
    bool is_best() const { return d_link.receiver == ReceiverKind::best; }

    LinkConfig d_link;
    Slot d_slot;
};

/// CP-OFDM under a Zak precoder whose M is `link.zak.delay_bins`.
class ZakOverOfdm final : public CpOfdm {
public:
    explicit ZakOverOfdm(const LinkConfig& link) : CpOfdm(link) {
        require(link.zak.delay_bins >= 1, "the precoder needs at least one delay bin");
    }

    std::unique_ptr<FrameModulator> modulator() const override {
        return precoded(CpOfdm::modulator(), d_slot, delay_bins());
    }
    std::unique_ptr<Equalizer> equalizer(Timing timing) const override {
        return precoded(CpOfdm::equalizer(timing), d_slot, delay_bins());
    }
    std::unique_ptr<FrameRefiner> refiner(Timing timing) const override {
        return is_best() ? precoded(CpOfdm::refiner(timing), d_slot, delay_bins()) : nullptr;
    }
    std::unique_ptr<FrameRecovery> recovery(Timing timing) const override {
        return precoded(CpOfdm::recovery(timing), d_slot, delay_bins());
    }

private:
    size_t delay_bins() const { return d_link.zak.delay_bins; }
};

const WaveformRegistration plain_registration({WaveformKind::ofdm, "ofdm", "ofdm_framer",
                                               "ofdm_deframer", build_waveform<CpOfdm>});
const WaveformRegistration precoded_registration({WaveformKind::zak_over_ofdm, "zak-over-ofdm",
                                                  "ofdm_framer", "ofdm_deframer",
                                                  build_waveform<ZakOverOfdm>});

} // namespace
} // namespace gr::zakotfs::ofdm
