#include "core/waveforms/ofdm/wiener_estimator.h"

#include <algorithm>

namespace gr::zakotfs::ofdm {

WienerEstimator::WienerEstimator(const LinkConfig& link, const Slot& slot, Timing timing)
    : d_slot(slot), d_filter(link, slot, timing, WienerFilter::Cells::dmrs),
      d_check(slot, doppler_priors(link, slot, timing)),
      d_observed(slot.dmrs_symbols().size() * slot.dmrs_carriers().size()) {}

float WienerEstimator::estimate(const Observation& frame, float noise, Span<Sample> taps) {
    const auto& symbols = d_slot.dmrs_symbols();
    for (size_t index = 0; index < symbols.size(); ++index)
        d_slot.read_dmrs(index, &frame.grid[symbols[index] * d_slot.carriers()],
                         &d_observed[index * d_slot.dmrs_carriers().size()]);
    const float dmrs = d_slot.dmrs_energy();
    const auto penalties = d_check.penalties(d_observed, noise / dmrs, frame.unfolded);
    const auto fit = d_filter.fit(d_observed, {noise / dmrs, 1 / dmrs, true}, penalties);
    d_filter.remember();
    // The equalizer counts ICI by itself, so only noise that ICI cannot explain is added. The
    // factor 1.5 allows for a channel whose ICI is above its prior's mean.
    const float level = std::max(noise, fit.least_noise * dmrs - 1.5f * fit.ici);
    d_thermal_noise = std::max(std::min(level, fit.most_noise * dmrs), 0.01f * fit.noise * dmrs);
    return d_thermal_noise + d_filter.write(taps);
}

} // namespace gr::zakotfs::ofdm
