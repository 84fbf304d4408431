#include "core/waveforms/ofdm/equalizer.h"

#include "core/kernels/vector_kernels.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::zakotfs::ofdm {
namespace {

constexpr size_t scratch_rows = 6;
/// ICI that is this share of the noise costs 10 log10(1.06) = 0.25 dB at most, and is left in.
constexpr float negligible_ici = 0.06f;
/// ICI is also left in if a symbol's mean SINR is still this many times what its code needs. Of
/// these 6 dB, Rayleigh fading across the carriers costs 2.5 dB at most.
constexpr float spare_sinr = 4;
/// Keeps silence from dividing by zero.
constexpr float least_noise = 1e-28f;

/// A pass lowers the ICI by about the SINR that it starts from, so each 10 dB of ICI over the noise
/// takes one more. The thresholds are empirical.
int passes_for(float ici_to_noise) { return ici_to_noise < 2 ? 1 : ici_to_noise < 20 ? 2 : 3; }

float symbol_noise(float noise, Sample excess) {
    return std::max({noise + excess.real(), 1e-4F * noise, least_noise});
}

} // namespace

CarrierEqualizer::CarrierEqualizer(const Slot& slot, bool cancel_ici)
    : d_slot(slot), d_cancel_ici(cancel_ici),
      d_padded(round_up(slot.carriers(), lanes)), d_beyond{1}, d_means(slot.symbols(), d_padded),
      d_spreads(slot.symbols() * d_padded),
      d_scratch(scratch_rows * slot.layout().antennas, d_padded + 2 * longest_ici_reach),
      d_noise(slot.layout().antennas * d_padded, 1), d_symbols(d_padded), d_variances(d_padded) {
    for (size_t distance = 1; distance <= longest_ici_reach; ++distance) {
        d_weights.push_back(slot.ici_weight(distance));
        d_beyond.push_back(d_beyond.back() - 2 * d_weights.back() * d_weights.back());
    }
    for (size_t place = 0; place < slot.layout().antennas; ++place) {
        const auto scratch = [&](size_t row) {
            return d_scratch.at(place * scratch_rows + row, longest_ici_reach);
        };
        const float* noise = &d_noise[place * d_padded];
        d_rows[place] = {slot.carriers(), scratch(0), scratch(1),   scratch(2),
                         Planes(),        nullptr,    noise,        scratch(3),
                         scratch(4).re,   scratch(5), scratch(4).im};
    }

    for (size_t symbol = 0; symbol < slot.symbols(); ++symbol)
        for (const uint32_t carrier : slot.data_carriers(symbol))
            d_spreads[symbol * d_padded + carrier] = slot.data_amplitude() * slot.data_amplitude();
    for (size_t index = 0; index < slot.dmrs_symbols().size(); ++index)
        for (size_t n = 0; n < slot.dmrs_carriers().size(); ++n)
            d_means.at(slot.dmrs_symbols()[index])
                .set(slot.dmrs_carriers()[n], slot.dmrs(index)[n]);
}

void CarrierEqualizer::believe(const SymbolBeliefs& data) {
    const float amplitude = d_slot.data_amplitude();
    for (size_t symbol = 0, n = 0; symbol < d_slot.symbols(); ++symbol) {
        const Planes means = d_means.at(symbol);
        for (const uint32_t carrier : d_slot.data_carriers(symbol)) {
            means.set(carrier, amplitude * data.means[n]);
            d_spreads[symbol * d_padded + carrier] = amplitude * amplitude * data.variances[n++];
        }
    }
    d_believes = true;
}

/// Returns the mean noise.
float CarrierEqualizer::load(const EstimatedSlot& slot, size_t symbol, size_t place) {
    const size_t carriers = d_slot.carriers(), first = symbol * carriers;
    const auto taps = d_slot.parts(slot.taps);
    SymbolRow& row = d_rows[place];
    float* const noises = &d_noise[place * d_padded];
    split(&slot.grid[first], row.received, carriers);
    split(&taps.gain[first], row.gain, carriers);
    split(&taps.slope[first], row.slope, carriers);
    row.mean = d_means.at(symbol);
    row.spread = &d_spreads[symbol * d_padded];
    if (!slot.cell_noise.empty()) {
        const float* noise = &slot.cell_noise[first];
        std::copy_n(noise, carriers, noises);
        return std::max(std::reduce(noise, noise + carriers) / carriers, least_noise);
    }
    const float mean = symbol_noise(slot.noise, taps.symbol_excess[symbol]);
    const auto* excess = reinterpret_cast<const float*>(taps.carrier_excess.data());
    for (size_t carrier = 0; carrier < carriers; ++carrier)
        noises[carrier] = std::max(mean + excess[2 * carrier], mean / 2);
    return mean;
}

/// Equalizes with all ICI counted as noise. Returns whether that is good enough.
bool CarrierEqualizer::divide_if_spare(const EstimatedSlot& slot, size_t symbol,
                                       const Equalized& out) const {
    const size_t carriers = d_slot.carriers(), first = symbol * carriers;
    if (d_required_sinr <= 0 || carriers < lanes)
        return false;
    const auto taps = d_slot.parts(slot.taps);
    const float noise = symbol_noise(slot.noise, taps.symbol_excess[symbol]);
    const float amplitude = d_slot.data_amplitude();
    const auto [gain, ici] = divide_plainly({carriers, &slot.grid[first], &taps.gain[first],
                                             &taps.slope[first], taps.carrier_excess.data(), noise},
                                            amplitude, out.symbols.data(), out.variances.data());
    return !d_cancel_ici || ici < negligible_ici * noise ||
           amplitude * amplitude * gain > spare_sinr * d_required_sinr * (noise + ici);
}

IciBand CarrierEqualizer::band_for(float ici_to_noise) const {
    size_t reach = 2;
    while (reach < longest_ici_reach && ici_to_noise * d_beyond[reach] > 2 * negligible_ici)
        reach *= 2;
    return {d_weights.data(), reach, d_beyond[reach]};
}

Span<const SymbolRow> CarrierEqualizer::clean(Span<const EstimatedSlot> antennas, size_t symbol) {
    const Span<const SymbolRow> rows(d_rows.data(), antennas.size());
    const size_t carriers = d_slot.carriers();
    float ici_to_noise = 0;
    for (size_t place = 0; place < rows.size(); ++place) {
        const float noise = load(antennas[place], symbol, place);
        count_ici(rows[place]);
        const Sample* slopes = &d_slot.parts(antennas[place].taps).slope[symbol * carriers];
        if (d_cancel_ici)
            ici_to_noise += moments(slopes, carriers).energy / carriers / noise;
    }
    if (ici_to_noise < negligible_ici)
        return rows;
    const IciBand band = band_for(ici_to_noise);
    for (int passes = d_believes ? 1 : passes_for(ici_to_noise); passes > 0; --passes) {
        predict_leak(rows, !d_believes);
        for (const SymbolRow& row : rows) {
            // A NaN would otherwise stay in the padding, and reach later slots from there.
            for (float* values : {row.leak.re, row.leak.im, row.leak_variance})
                std::fill(values + carriers, values + d_padded, 0.0f);
            cancel_leak(row, band);
        }
    }
    return rows;
}

void CarrierEqualizer::equalize(const Observation& frame, Span<const Sample> taps, float noise,
                                const Equalized& out) {
    equalize(frame, taps, noise, {}, out);
}

void CarrierEqualizer::equalize(const Observation& frame, Span<const Sample> taps, float noise,
                                Span<const float> cell_noise, const Equalized& out) {
    const LiveAntennas live(frame, taps);
    PerAntenna<EstimatedSlot> slots{};
    for (size_t i = 0; i < live.size(); ++i)
        slots[i] = {frame.antenna(live[i]).grid, frame.part(taps, live[i]),
                    frame.noise_at(live[i], noise), frame.part(cell_noise, live[i])};
    for (size_t symbol = 0, n = 0; symbol < d_slot.symbols(); ++symbol) {
        const bool in_place = !d_slot.has_dmrs(symbol) && n + d_padded <= out.symbols.size();
        const Equalized row = in_place ? Equalized{out.symbols.subspan(n), out.variances.subspan(n)}
                                       : Equalized{d_symbols, d_variances};
        if (live.size() != 1 || !divide_if_spare(slots[0], symbol, row))
            divide(clean({slots.data(), live.size()}, symbol), d_slot.data_amplitude(),
                   row.symbols.data(), row.variances.data());
        if (in_place) {
            n += d_slot.carriers();
            continue;
        }
        for (const uint32_t carrier : d_slot.data_carriers(symbol)) {
            out.symbols[n] = d_symbols[carrier];
            out.variances[n++] = d_variances[carrier];
        }
    }
}

} // namespace gr::zakotfs::ofdm
