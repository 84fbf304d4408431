#include "core/waveforms/ofdm/recovery.h"

#include "core/kernels/vector_kernels.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::zakotfs::ofdm {
namespace {

/// Bits a symbol by which a fading channel's capacity must exceed the code's rate before the
/// estimate, and not the noise, is the likelier cause of a failure.
constexpr float capacity_margin = 1.5f;
/// Passes over the DMRS that shape the Doppler spectrum before any data is believed.
constexpr int blind_passes = 2;
/// The power of the channel's curvature within a symbol, which no tap models, over its slope's.
constexpr float curvature_share = 0.005f;
/// Carriers further apart add no more to each other's noise than that curvature does.
constexpr ptrdiff_t leak_reach = 32;
/// A belief leans towards the estimate that it came from, so its doubt counts this many times.
constexpr float doubt_weight = 2;

} // namespace

Recovery::Recovery(const LinkConfig& link, const Slot& slot, Timing timing)
    : d_slot(slot), d_spectrum(slot, loose_doppler_prior(link, slot, timing)),
      d_estimator(link, slot, timing), d_blind(slot, true), d_believing(slot, true),
      d_taps(slot.layout().taps), d_sent(slot.cells()), d_noise(slot.cells()),
      d_slope_error(slot.cells()) {
    for (ptrdiff_t offset = -leak_reach; offset <= leak_reach; ++offset) {
        const float weight = offset == 0 ? 0 : slot.ici_weight(std::abs(offset));
        d_leak_shares.push_back(weight * weight);
    }
}

float Recovery::supported_bits(const Observation& frame, float noise) const {
    float bits = 0;
    for (const Sample cell : frame.grid)
        bits += std::log2(1 + std::norm(cell) / noise);
    return std::isfinite(bits) ? bits / frame.grid.size() - capacity_margin : 0;
}

Recovery::Knowledge Recovery::parts(Memory& memory) const {
    const size_t cells = d_slot.cells();
    memory.resize(2 + 3 * cells + d_spectrum.lines());
    const Span<float> rest = Span<float>(memory).subspan(2);
    return {memory[0],
            memory[1],
            rest.first(cells),
            rest.subspan(cells, cells),
            rest.subspan(2 * cells, cells),
            rest.subspan(3 * cells)};
}

void Recovery::restart(const Observation& frame, float noise, Memory& memory,
                       const Equalized& out) {
    const Knowledge known = parts(memory);
    known.power = moments(frame.grid.data(), frame.grid.size()).energy / frame.grid.size();
    known.noise = std::max(noise, least_distortion * known.power);
    const Sample prefix_match = frame.unfolded[0] / frame.unfolded[1].real();
    const float ici = d_spectrum.begin(known.power, prefix_match, known.lines);
    std::fill(known.gain_power.begin(), known.gain_power.end(), known.power);
    std::fill(known.slope_power.begin(), known.slope_power.end(), ici);
    std::fill(known.gain_error.begin(), known.gain_error.end(), 0.0f);
    for (int pass = 0; pass < blind_passes; ++pass)
        estimate(frame, d_blind, known);
    equalize(frame, d_blind, known, out);
}

void Recovery::refine(const Observation& frame, const SymbolBeliefs& posterior,
                      const SymbolBeliefs&, Memory& memory, const Equalized& out) {
    const Knowledge known = parts(memory);
    d_believing.believe(posterior);
    estimate(frame, d_believing, known);
    equalize(frame, d_believing, known, out);
}

/// Sets what each cell is taken to have sent, and the variance of all else in it.
void Recovery::weigh_symbol(CarrierEqualizer& beliefs, size_t symbol, const Knowledge& known) {
    const auto carriers = static_cast<ptrdiff_t>(d_slot.carriers());
    const size_t first = symbol * carriers;
    const float *gain_power = &known.gain_power[first], *slope_power = &known.slope_power[first];
    float* variances = &d_noise[first];
    for (ptrdiff_t n = 0; n < carriers; ++n)
        variances[n] = known.noise + curvature_share * slope_power[n];
    for (ptrdiff_t n = 0; n < carriers; ++n) {
        d_sent[first + n] = beliefs.mean(symbol, n);
        const float leak = slope_power[n] * beliefs.spread(symbol, n);
        const ptrdiff_t end = std::min(n + leak_reach + 1, carriers);
        for (ptrdiff_t into = std::max<ptrdiff_t>(n - leak_reach, 0); into < end; ++into)
            variances[into] += leak * d_leak_shares[into - n + leak_reach];
    }
    float doubt = 0;
    for (ptrdiff_t n = 0; n < carriers; ++n) {
        const float unknown = gain_power[n] * beliefs.spread(symbol, n);
        doubt += unknown / (unknown + variances[n]) / carriers;
        variances[n] += doubt_weight * unknown;
    }
    // Where a symbol's data is in doubt, its beliefs repeat the last estimate's error.
    for (const uint32_t n : d_slot.data_carriers(symbol))
        variances[n] += smooth_error_weight * doubt * doubt * known.gain_error[first + n];
}

void Recovery::estimate(const Observation& frame, CarrierEqualizer& beliefs,
                        const Knowledge& known) {
    for (size_t symbol = 0; symbol < d_slot.symbols(); ++symbol)
        weigh_symbol(beliefs, symbol, known);
    const auto taps = d_slot.parts(Span<Sample>(d_taps));
    d_spectrum.factor(known.lines, known.noise / (4 * prb_carriers));
    d_estimator.estimate({frame.grid, d_sent, d_noise, known.slope_power}, known.noise, d_spectrum,
                         {taps.gain, taps.slope, known.gain_error, d_slope_error});
    d_spectrum.learn(known.power, known.lines);
    for (size_t n = 0; n < d_slot.cells(); ++n) {
        known.gain_power[n] = std::norm(taps.gain[n]) + known.gain_error[n];
        known.slope_power[n] = std::norm(taps.slope[n]) + d_slope_error[n];
    }
}

void Recovery::equalize(const Observation& frame, CarrierEqualizer& equalizer,
                        const Knowledge& known, const Equalized& out) {
    for (size_t n = 0; n < d_slot.cells(); ++n)
        d_noise[n] = known.noise + known.gain_error[n] + d_slope_error[n];
    equalizer.equalize({frame.grid, d_taps, known.noise, d_noise}, out);
}

} // namespace gr::zakotfs::ofdm
