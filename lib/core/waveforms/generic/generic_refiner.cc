#include "core/waveforms/generic/generic_refiner.h"

#include "core/kernels/antennas.h"

#include <numeric>

namespace gr::zakotfs::generic {
namespace {

float mean_of(Span<const float> values) {
    return std::reduce(values.begin(), values.end()) / static_cast<float>(values.size());
}

} // namespace

GenericRefiner::GenericRefiner(const SharedFrame& frame, size_t antennas, Timing timing)
    : d_estimator(frame, timing), d_equalizer(frame, antennas, JointEqualizer::Care::full),
      d_taps(antennas * frame->layout.taps), d_means(frame->data_cells.size()), d_noises(antennas) {
}

std::optional<float> GenericRefiner::estimate(const Observation& frame, float noise,
                                              const SymbolBeliefs& posterior, Span<Sample> taps) {
    d_estimator.believe(posterior);
    return estimate_each(frame, noise, taps, d_noises, [&](size_t index, Span<Sample> own) {
        return d_estimator.estimate(frame.antenna(index), noise, own);
    });
}

void GenericRefiner::refine(const Observation& frame, float noise, const SymbolBeliefs& posterior,
                            const SymbolBeliefs& extrinsic, Span<const Sample> known_taps,
                            const Equalized& out) {
    // Expectation propagation: the prior is the posterior with the equalizer's last output divided
    // out, unless the decoder's extrinsic symbols have the lower variance. The division is for each
    // symbol, since the equalizer's variance is higher in a fade.
    const float after = mean_of(posterior.variances);
    float told = 0;
    for (size_t i = 0; i < d_means.size(); ++i) {
        const float share = std::min(after / (out.variances[i] + 1e-20F), 0.9F);
        d_means[i] = (posterior.means[i] - share * out.symbols[i]) / (1 - share);
        told += share / static_cast<float>(d_means.size());
    }
    const float propagated = after / (1 - told), from_code = mean_of(extrinsic.variances);
    const bool propagates = told < 0.85F && propagated < from_code;

    const bool estimates = known_taps.empty();
    if (estimates)
        estimate(frame, noise, posterior, d_taps);
    d_equalizer.equalize(estimates ? with_noises(frame, d_noises) : frame,
                         estimates ? d_taps : known_taps, noise,
                         propagates ? Span<const Sample>(d_means) : extrinsic.means,
                         propagates ? propagated : from_code, out);
}

} // namespace gr::zakotfs::generic
