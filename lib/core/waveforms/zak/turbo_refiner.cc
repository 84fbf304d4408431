#include "core/waveforms/zak/turbo_refiner.h"

#include <algorithm>
#include <numeric>

namespace gr::zakotfs {

TurboRefiner::TurboRefiner(const std::shared_ptr<const ChannelModel>& model)
    : d_estimator(model), d_equalizer(model, MmseEqualizer::Pass::feedback),
      d_taps(model->frame->layout.antennas * model->frame->layout.taps),
      d_means(model->frame->layout.data_symbols), d_variances(d_means.size()) {}

/// Expectation propagation: the posterior divided by the equalizer's last output, as Gaussians, so
/// 1 / v = 1 / v_posterior - 1 / v_last. Unlike the code's extrinsic prior, this also carries the
/// knowledge that symbols lie on a constellation. The division is unstable where the two variances
/// are within 10 % of each other, and the extrinsic prior is used then.
SymbolBeliefs TurboRefiner::propagate(const SymbolBeliefs& posterior,
                                      const SymbolBeliefs& extrinsic, const Equalized& last) {
    const auto mean = [](Span<const float> values) {
        return std::accumulate(values.begin(), values.end(), 0.0F) / values.size();
    };
    const float after = mean(posterior.variances), said = mean(last.variances);
    if (!(after < 0.9F * said))
        return extrinsic;
    const float share = after / said, variance = after / (1 - share);
    if (variance > mean(extrinsic.variances))
        return extrinsic;
    for (size_t n = 0; n < d_means.size(); ++n)
        d_means[n] = (posterior.means[n] - share * last.symbols[n]) / (1 - share);
    std::fill(d_variances.begin(), d_variances.end(), variance);
    return {d_means, d_variances};
}

void TurboRefiner::refine(const Observation& frame, float noise, const SymbolBeliefs& posterior,
                          const SymbolBeliefs& extrinsic, Span<const Sample> known_taps,
                          const Equalized& out) {
    const SymbolBeliefs prior = propagate(posterior, extrinsic, out);
    if (!known_taps.empty())
        return d_equalizer.equalize(frame, known_taps, noise, prior, out);
    estimate(frame, noise, posterior, d_taps);
    d_equalizer.equalize(with_noises(frame, d_noises), d_taps, noise, prior, out);
}

std::optional<float> TurboRefiner::estimate(const Observation& frame, float noise,
                                            const SymbolBeliefs& posterior, Span<Sample> taps) {
    return estimate_each(frame, noise, taps, d_noises, [&](size_t antenna, Span<Sample> own) {
        return d_estimator.estimate(frame.antenna(antenna), noise, posterior, own);
    });
}

} // namespace gr::zakotfs
