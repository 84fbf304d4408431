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
/// A narrow frame can afford a recovery wherever one may succeed, which gains up to 1 dB at the
/// DMRS's Nyquist rate. On a wide one that would cost many times the frame's air time.
constexpr float narrow_capacity_margin = 0.55f;
constexpr size_t most_narrow_carriers = 10 * prb_carriers;
/// Passes over the DMRS that shape the Doppler spectrum before any soft symbols are used.
constexpr int blind_passes = 3;
/// The power of the channel's curvature within a symbol, which no tap models, over its slope's.
constexpr float curvature_share = 0.005f;
/// Carriers further apart add no more to each other's noise than that curvature does.
constexpr ptrdiff_t leak_reach = 32;
/// A soft symbol is biased towards the estimate that it came from, so its variance is scaled up.
constexpr float doubt_weight = 1.5f;
/// As `smooth_error_weight`. These two are set by the BLER on Veh-A at 2 kHz, from MCS 4 to 16.
constexpr float repeated_error_weight = 60;
/// In place of the power of an antenna that is left out.
constexpr float unheard = -1;

} // namespace

Recovery::Recovery(const LinkConfig& link, const Slot& slot, Timing timing)
    : d_slot(slot), d_spectrum(slot, loose_doppler_prior(link, slot, timing)),
      d_estimator(link, slot, timing), d_blind(slot, true), d_believing(slot, true),
      d_taps(slot.layout().antennas * slot.layout().taps), d_sent(slot.cells()),
      d_noise(slot.cells()), d_slope_error(slot.cells()),
      d_unexplained(slot.layout().antennas * slot.cells()) {
    for (ptrdiff_t offset = -leak_reach; offset <= leak_reach; ++offset) {
        const float weight = offset == 0 ? 0 : slot.ici_weight(std::abs(offset));
        d_leak_shares.push_back(weight * weight);
    }
}

float Recovery::supported_bits(const Observation& frame, float noise) const {
    const size_t cells = d_slot.cells();
    const auto heard = heard_antennas(frame, noise);
    float bits = 0;
    for (size_t n = 0; n < cells; ++n) {
        // The further antennas' noise is no signal.
        float power = noise;
        for (size_t antenna = 0; antenna < frame.antennas; ++antenna)
            power += heard[antenna] ? std::norm(frame.grid[antenna * cells + n]) - noise : 0;
        bits += std::log2(1 + std::max(power, 0.0f) / noise);
    }
    const bool is_narrow = d_slot.carriers() <= most_narrow_carriers;
    const float margin = is_narrow ? narrow_capacity_margin : capacity_margin;
    return std::isfinite(bits) ? bits / cells - margin : 0;
}

Recovery::Knowledge Recovery::parts(Memory& memory, size_t antenna) const {
    const size_t cells = d_slot.cells(), size = 2 + 3 * cells + d_spectrum.lines();
    memory.resize(d_slot.layout().antennas * size);
    const Span<float> own(&memory[antenna * size], size), rest = own.subspan(2);
    return {own[0],
            own[1],
            rest.first(cells),
            rest.subspan(cells, cells),
            rest.subspan(2 * cells, cells),
            rest.subspan(3 * cells)};
}

void Recovery::start_antenna(const Observation& antenna, float noise, const Knowledge& known) {
    known.power = moments(antenna.grid.data(), antenna.grid.size()).energy / antenna.grid.size();
    known.noise = std::max(noise, least_distortion * known.power);
    const Sample prefix_match = antenna.unfolded[0] / antenna.unfolded[1].real();
    const float ici = d_spectrum.begin(known.power, prefix_match, known.lines);
    std::fill(known.gain_power.begin(), known.gain_power.end(), known.power);
    std::fill(known.slope_power.begin(), known.slope_power.end(), ici);
    std::fill(known.gain_error.begin(), known.gain_error.end(), 0.0f);
}

void Recovery::restart(const Observation& frame, float noise, Memory& memory,
                       const Equalized& out) {
    const auto heard = heard_antennas(frame, noise);
    for (size_t antenna = 0; antenna < frame.antennas; ++antenna)
        if (heard[antenna])
            start_antenna(frame.antenna(antenna), noise, parts(memory, antenna));
        else
            parts(memory, antenna).power = unheard;
    estimate_and_equalize(frame, d_blind, blind_passes, memory, out);
}

void Recovery::refine(const Observation& frame, const SymbolBeliefs& posterior,
                      const SymbolBeliefs&, Memory& memory, const Equalized& out) {
    d_believing.believe(posterior);
    estimate_and_equalize(frame, d_believing, 1, memory, out);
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
        variances[n] += repeated_error_weight * doubt * doubt * known.gain_error[first + n];
}

void Recovery::estimate(const Observation& antenna, CarrierEqualizer& beliefs,
                        const Knowledge& known, Span<Sample> out) {
    for (size_t symbol = 0; symbol < d_slot.symbols(); ++symbol)
        weigh_symbol(beliefs, symbol, known);
    const auto taps = d_slot.parts(out);
    d_spectrum.factor(known.lines, known.noise / (4 * prb_carriers));
    d_estimator.estimate({antenna.grid, d_sent, d_noise, known.slope_power}, known.noise,
                         d_spectrum, {taps.gain, taps.slope, known.gain_error, d_slope_error});
    d_spectrum.learn(known.power, known.lines);
    for (size_t n = 0; n < d_slot.cells(); ++n) {
        known.gain_power[n] = std::norm(taps.gain[n]) + known.gain_error[n];
        known.slope_power[n] = std::norm(taps.slope[n]) + d_slope_error[n];
    }
}

void Recovery::estimate_and_equalize(const Observation& frame, CarrierEqualizer& equalizer,
                                     int passes, Memory& memory, const Equalized& out) {
    for (size_t antenna = 0; antenna < frame.antennas; ++antenna) {
        const Knowledge known = parts(memory, antenna);
        const Span<Sample> taps = frame.part(Span<Sample>(d_taps), antenna);
        if (known.power == unheard) {
            std::fill(taps.begin(), taps.end(), Sample());
            continue;
        }
        for (int pass = 0; pass < passes; ++pass)
            estimate(frame.antenna(antenna), equalizer, known, taps);
        float* unexplained = &d_unexplained[antenna * d_slot.cells()];
        for (size_t n = 0; n < d_slot.cells(); ++n)
            unexplained[n] = known.noise + known.gain_error[n] + d_slope_error[n];
    }
    equalizer.equalize(frame, d_taps, 0, d_unexplained, out);
}

} // namespace gr::zakotfs::ofdm
