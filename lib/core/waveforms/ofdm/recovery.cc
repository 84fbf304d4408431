#include "core/waveforms/ofdm/recovery.h"

#include "core/kernels/vector_kernels.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::zakotfs::ofdm {
namespace {

/// Bits a symbol by which a frame's capacity must exceed the code's rate for a recovery to start.
/// A narrow frame gets one wherever it may succeed: NR's codes and QAM need about this much more
/// than Shannon's limit.
constexpr float narrow_capacity_margin = 0.4F;
/// On a wide frame a recovery costs many times the air time, so it starts only where the estimate,
/// and not the noise, is the likely cause of the failure. This is about 3 dB more.
constexpr float capacity_margin = 1.5F;
constexpr size_t most_narrow_carriers = 10 * prb_carriers;
/// Passes over the DMRS before any soft symbols are used. The first finds the gains, and the second
/// reads the slopes from the ICI that is left.
constexpr int blind_passes = 2;
/// The power of the channel's curvature within a symbol, which no tap models, over its slope's. For
/// a Doppler shift of c spacings that is (pi c)^2 / 15, so this holds at c = 0.09.
constexpr float curvature_share = 0.005F;
/// An error that a symbol's carriers share is not averaged away as noise is, so it counts this many
/// times. That is a tile's carriers. With 20 or 150 the BLER at 2 kHz is higher.
constexpr float repeated_error_weight = 60;
/// The band of ICI that is modelled suits this ratio of ICI to noise: 13 dB.
constexpr float modelled_ici = 20;
/// The largest share that a cell's own observation is taken to have in its gain's estimate.
constexpr float most_leverage = 0.9F;
/// In place of the noise of an antenna that is left out.
constexpr float unheard = -1;

} // namespace

Recovery::Recovery(const LinkConfig& link, const Slot& slot, Timing timing)
    : d_slot(slot), d_estimator(link, slot, timing), d_blind(slot, true), d_believing(slot, true),
      d_weighted(2 * slot.symbols(), slot.carriers()), d_precision(d_weighted),
      d_band(d_blind.band_for(modelled_ici)), d_scratch(4, slot.carriers() + 2 * longest_ici_reach),
      d_zeros(1, slot.carriers()), d_noise(round_up(slot.carriers(), lanes)),
      d_taps(slot.layout().antennas * slot.layout().taps),
      d_unexplained(slot.layout().antennas * slot.cells()) {
    const auto scratch = [&](size_t row) { return d_scratch.at(row, longest_ici_reach); };
    d_row.carriers = slot.carriers();
    d_row.received = scratch(0);
    d_row.noise = d_noise.data();
    d_row.clean = scratch(1);
    d_row.leak = scratch(2);
    d_row.variance = scratch(3).re;
    d_row.leak_variance = scratch(3).im;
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
    const size_t stride = round_up(d_slot.carriers(), lanes), plane = 2 * d_slot.symbols() * stride;
    const size_t size = 3 * plane + 1 + d_estimator.prior().state_size();
    memory.resize(d_slot.layout().antennas * size);
    float* own = &memory[antenna * size];
    return {own[3 * plane],
            {{{own, own + plane}, stride}, {{own + 2 * plane, own + 2 * plane}, stride}},
            {own + 3 * plane + 1, d_estimator.prior().state_size()}};
}

void Recovery::start_antenna(const Observation& antenna, float noise, const Knowledge& known) {
    const float received = moments(antenna.grid.data(), d_slot.cells()).energy / d_slot.cells();
    known.noise = std::max(noise, least_distortion * received);
    const float power = std::max(received - known.noise, received / 8);
    const Sample prefix_match = antenna.unfolded[0] / antenna.unfolded[1].real();
    const float ici = d_estimator.prior().begin(power, prefix_match, known.prior);
    const auto& [mean, variance] = known.channel;
    const size_t half = d_slot.symbols() * mean.stride;
    mean.clear(2 * half);
    std::fill_n(variance.re, half, power);
    std::fill_n(variance.re + half, half, ici);
}

void Recovery::restart(const Observation& frame, float noise, Memory& memory,
                       const Equalized& out) {
    const auto heard = heard_antennas(frame, noise);
    for (size_t antenna = 0; antenna < frame.antennas; ++antenna)
        if (heard[antenna])
            start_antenna(frame.antenna(antenna), noise, parts(memory, antenna));
        else
            parts(memory, antenna).noise = unheard;
    estimate_and_equalize(frame, d_blind, blind_passes, memory, out);
}

void Recovery::refine(const Observation& frame, const SymbolBeliefs& posterior,
                      const SymbolBeliefs&, Memory& memory, const Equalized& out) {
    d_believing.believe(posterior);
    estimate_and_equalize(frame, d_believing, 1, memory, out);
}

/// Fills `d_row` with one symbol's cells, less the ICI that the last estimate predicts.
void Recovery::cancel_ici(const Sample* cells, CarrierEqualizer& beliefs, size_t symbol,
                          const Knowledge& known) {
    const size_t slopes = d_slot.symbols() + symbol;
    d_row.gain = known.channel.mean.at(symbol);
    d_row.slope = known.channel.mean.at(slopes);
    d_row.mean = beliefs.means(symbol);
    d_row.spread = beliefs.spreads(symbol);
    split(cells, d_row.received, d_row.carriers);
    const float* slope_error = known.channel.variance.at(slopes).re;
    for (size_t n = 0; n < d_row.carriers; ++n) {
        const float power = std::norm(d_row.slope[n]);
        d_noise[n] = known.noise + slope_error[n] + curvature_share * power;
        d_row.leak.set(n, d_row.slope[n] * d_row.mean[n]);
        d_row.leak_variance[n] = power * d_row.spread[n];
    }
    cancel_leak(d_row, d_band);
}

/// Each observation is a step of Fisher scoring from the last estimate: its precision is the cell's
/// information, and its offset follows the gradient of the log-likelihood. For a posterior symbol
/// of mean m and variance v, that gradient is (conj(m) x cell - (|m|^2 + v) x gain) / noise.
/// Leaves each cell's weighted residual in `d_row.leak`, and its weight in `d_row.leak_variance`.
void Recovery::observe_gains(size_t symbol, const float* gain_error, bool posterior) {
    const SymbolRow& row = d_row;
    // Where a symbol's data is in doubt, its beliefs repeat the last estimate's error.
    float doubt = 0;
    for (size_t n = 0; n < row.carriers; ++n) {
        const float unknown = (std::norm(row.gain[n]) + gain_error[n]) * row.spread[n];
        doubt += unknown / (unknown + row.variance[n]);
    }
    doubt /= row.carriers;
    for (const uint32_t n : d_slot.data_carriers(symbol))
        row.variance[n] += repeated_error_weight * doubt * doubt * gain_error[n];

    const Planar weighted = d_weighted.at(symbol);
    float* precision = d_precision.at(symbol).re;
    for (size_t n = 0; n < row.carriers; ++n) {
        const Sample gain = row.gain[n], sent = row.mean[n];
        const float energy = std::norm(sent), unknown = std::norm(gain) * row.spread[n];
        const float noise = row.variance[n] + gain_error[n] * row.spread[n];
        const float own = gain_error[n] * energy, total = noise + own + unknown;
        // A posterior mean has followed the noise, and so has absorbed the unknown data already.
        const float weight = 1 / (posterior ? noise + own : total);
        const Sample residual = (row.clean[n] - gain * sent) * weight;
        const Sample gradient =
            std::conj(sent) * residual - gain * (posterior ? row.spread[n] * weight : 0);
        precision[n] = energy / (noise + unknown);
        weighted.set(n, (energy * gain + total * gradient) / (noise + unknown));
        row.leak.set(n, residual);
        row.leak_variance[n] = 1 / total;
    }
}

/// Likewise for the slopes, which show in the neighbours' residuals. The ICI's matrix is Hermitian,
/// so the kernel that spreads the ICI also gathers those, with the opposite sign.
void Recovery::observe_slopes(size_t symbol) {
    SymbolRow adjoint = d_row;
    adjoint.received = adjoint.slope = d_zeros.at();
    adjoint.noise = d_zeros.at().re;
    cancel_leak(adjoint, d_band);
    const Planar weighted = d_weighted.at(d_slot.symbols() + symbol);
    float* precision = d_precision.at(d_slot.symbols() + symbol).re;
    for (size_t n = 0; n < d_row.carriers; ++n) {
        const Sample sent = d_row.mean[n];
        precision[n] = std::norm(sent) * adjoint.variance[n];
        weighted.set(n, precision[n] * d_row.slope[n] - std::conj(sent) * adjoint.clean[n]);
    }
}

void Recovery::estimate(const Observation& antenna, CarrierEqualizer& beliefs,
                        const Knowledge& known) {
    const size_t carriers = d_slot.carriers();
    for (size_t symbol = 0; symbol < d_slot.symbols(); ++symbol) {
        cancel_ici(&antenna.grid[symbol * carriers], beliefs, symbol, known);
        observe_gains(symbol, known.channel.variance.at(symbol).re, &beliefs == &d_believing);
        observe_slopes(symbol);
    }
    d_estimator.estimate({d_weighted.at(), d_precision.at()}, known.prior, known.channel);
    // Divides each cell's own observation back out of its gain.
    for (size_t symbol = 0; symbol < d_slot.symbols(); ++symbol) {
        const Planar gain = known.channel.mean.at(symbol), weighted = d_weighted.at(symbol);
        const float* precision = d_precision.at(symbol).re;
        float* error = known.channel.variance.at(symbol).re;
        for (size_t n = 0; n < carriers; ++n) {
            const float pull = std::min(error[n], most_leverage / precision[n]);
            const float scale = 1 / (1 - pull * precision[n]);
            gain.set(n, (gain[n] - pull * weighted[n]) * scale);
            error[n] *= scale;
        }
    }
}

void Recovery::estimate_and_equalize(const Observation& frame, CarrierEqualizer& equalizer,
                                     int passes, Memory& memory, const Equalized& out) {
    const size_t symbols = d_slot.symbols(), carriers = d_slot.carriers();
    for (size_t antenna = 0; antenna < frame.antennas; ++antenna) {
        const Knowledge known = parts(memory, antenna);
        const Span<Sample> taps = frame.part(Span<Sample>(d_taps), antenna);
        if (known.noise == unheard) {
            std::fill(taps.begin(), taps.end(), Sample());
            continue;
        }
        for (int pass = 0; pass < passes; ++pass)
            estimate(frame.antenna(antenna), equalizer, known);
        const auto& [mean, variance] = known.channel;
        for (size_t row = 0; row < 2 * symbols; ++row)
            merge(mean.at(row), &taps[row * carriers], carriers);
        float* unexplained = &d_unexplained[antenna * d_slot.cells()];
        for (size_t symbol = 0; symbol < symbols; ++symbol)
            for (size_t n = 0; n < carriers; ++n)
                *unexplained++ =
                    known.noise + variance.at(symbol).re[n] + variance.at(symbols + symbol).re[n];
    }
    equalizer.equalize(frame, d_taps, 0, d_unexplained, out);
}

} // namespace gr::zakotfs::ofdm
