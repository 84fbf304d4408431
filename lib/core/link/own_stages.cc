#include "core/link/own_stages.h"

#include "core/link/soft_demapper.h"
#include "core/waveforms/frugal_equalizer.h"

namespace gr::zakotfs {
namespace {

class EqualizingDetector final : public Detector {
public:
    EqualizingDetector(std::unique_ptr<Equalizer> equalizer, const FrameLayout& layout)
        : d_equalizer(std::move(equalizer)), d_symbols(layout.data_symbols),
          d_variances(layout.data_symbols) {}

    void begin_burst() override { d_equalizer->begin_burst(); }
    void set_required_sinr(float sinr) override { zakotfs::set_required_sinr(*d_equalizer, sinr); }
    void detect(const Observation& frame, const ChannelEstimate& channel, int qm,
                Span<float> llr) override {
        equalize(*d_equalizer, frame, channel, {d_symbols, d_variances});
        demap_frame({d_symbols, d_variances}, qm, llr);
    }

private:
    std::unique_ptr<Equalizer> d_equalizer;
    AlignedVector<Sample> d_symbols;
    AlignedVector<float> d_variances;
};

/// Null if the user gave neither a detector nor an equalizer.
std::unique_ptr<Detector> own_detector(const Waveform& waveform, OwnStages& own,
                                       const DecoderFeedback* feedback) {
    if (auto equalizer = own.equalizer(waveform, feedback))
        return std::make_unique<EqualizingDetector>(std::move(equalizer), waveform.layout());
    return own.detector(waveform, feedback);
}

} // namespace

std::shared_ptr<const Waveform> make_waveform(LinkConfig link, const OwnStages* own) {
    if (own)
        link.feedback_rounds = 0;
    return make_waveform(link);
}

std::unique_ptr<ArrayEstimator> make_estimator(const Waveform& waveform, Timing timing,
                                               OwnStages* own) {
    auto estimator = own ? own->estimator(waveform, nullptr) : nullptr;
    return estimator ? std::move(estimator) : estimator_for_each_antenna(waveform, timing);
}

std::unique_ptr<Equalizer> make_equalizer(const Waveform& waveform, Timing timing, OwnStages* own) {
    auto equalizer = own ? own->equalizer(waveform, nullptr) : nullptr;
    return equalizer ? std::move(equalizer) : waveform.equalizer(timing);
}

std::unique_ptr<Detector> make_detector(const Waveform& waveform, Timing timing, OwnStages* own) {
    if (auto detector = own ? own_detector(waveform, *own, nullptr) : nullptr)
        return detector;
    return std::make_unique<EqualizingDetector>(waveform.equalizer(timing), waveform.layout());
}

OwnRefiner::OwnRefiner(const Waveform& waveform, Timing timing, OwnStages& own)
    : d_estimator_listens(own.needs.estimator_feedback), d_refiner(waveform.refiner(timing)),
      d_estimator(own.estimator(waveform, &d_feedback)),
      d_detector(own_detector(waveform, own, &d_feedback)),
      d_taps(waveform.layout().antennas * waveform.layout().taps),
      d_noises(waveform.layout().antennas) {
    if (!d_detector && !d_refiner)
        d_detector = make_detector(waveform, timing, nullptr);
}

void OwnRefiner::begin_burst() {
    if (d_estimator)
        d_estimator->begin_burst();
    if (d_detector)
        d_detector->begin_burst();
}

void OwnRefiner::refine(const Observation& frame, float noise, const DecoderFeedback& feedback,
                        Span<const Sample> known_taps, const ChannelEstimate& first_pass,
                        const Equalized& last, int qm, Span<float> llr) {
    d_feedback = feedback;
    const ChannelEstimate channel = estimate(frame, noise, known_taps, first_pass);
    if (d_detector)
        return d_detector->detect(frame, channel, qm, llr);
    d_refiner->refine(with_noises(frame, channel.noises), channel.noises[0], feedback.posterior,
                      feedback.extrinsic, channel.taps, last);
    demap_frame(last, qm, llr);
}

ChannelEstimate OwnRefiner::estimate(const Observation& frame, float noise,
                                     Span<const Sample> known_taps,
                                     const ChannelEstimate& first_pass) {
    const auto with_noise = [&](Span<const Sample> taps, float unexplained) {
        std::fill(d_noises.begin(), d_noises.end(), unexplained);
        return ChannelEstimate{taps, d_noises};
    };
    if (!known_taps.empty())
        return with_noise(known_taps, noise);
    if (d_estimator_listens) {
        d_estimator->estimate(frame, noise, d_taps, d_noises);
        return {d_taps, d_noises};
    }
    if (!d_estimator && d_refiner)
        if (const auto unexplained =
                d_refiner->estimate(frame, noise, d_feedback.posterior, d_taps))
            return with_noise(d_taps, *unexplained);
    return first_pass;
}

} // namespace gr::zakotfs
