#include "core/waveforms/ofdm/equalizer.h"

#include "core/kernels/vector_kernels.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::zakotfs::ofdm {
namespace {

constexpr size_t longest_reach = 32;
/// ICI that is this far below the noise costs a quarter of a dB at most, and is left in.
constexpr float negligible_ici = 0.06f;
/// Keeps silence from dividing by zero.
constexpr float least_noise = 1e-28f;

int passes_for(float ici_to_noise) { return ici_to_noise < 2 ? 1 : ici_to_noise < 20 ? 2 : 3; }

} // namespace

CarrierEqualizer::CarrierEqualizer(const Slot& slot, bool cancel_ici)
    : d_slot(slot), d_cancel_ici(cancel_ici),
      d_padded(round_up(slot.carriers(), lanes)), d_beyond{1}, d_means(slot.symbols(), d_padded),
      d_spreads(slot.symbols() * d_padded), d_scratch(6, d_padded + 2 * longest_reach),
      d_noise(d_padded, 1), d_symbols(d_padded), d_variances(d_padded) {
    for (size_t distance = 1; distance <= longest_reach; ++distance) {
        d_weights.push_back(slot.ici_weight(distance));
        d_beyond.push_back(d_beyond.back() - 2 * d_weights.back() * d_weights.back());
    }
    const auto scratch = [&](size_t row) { return d_scratch.at(row, longest_reach); };
    d_row = {slot.carriers(), scratch(0), scratch(1),    scratch(2), Planes(),     nullptr,
             d_noise.data(),  scratch(3), scratch(4).re, scratch(5), scratch(4).im};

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

void CarrierEqualizer::load(const EstimatedSlot& slot, size_t symbol) {
    const size_t carriers = d_slot.carriers(), first = symbol * carriers;
    const auto taps = d_slot.parts(slot.taps);
    split(&slot.grid[first], d_row.received, carriers);
    split(&taps.gain[first], d_row.gain, carriers);
    split(&taps.slope[first], d_row.slope, carriers);
    d_row.mean = d_means.at(symbol);
    d_row.spread = &d_spreads[symbol * d_padded];
    if (!slot.cell_noise.empty()) {
        const float* noise = &slot.cell_noise[first];
        std::copy_n(noise, carriers, d_noise.begin());
        d_mean_noise = std::max(std::reduce(noise, noise + carriers) / carriers, least_noise);
        return;
    }
    const float least = std::max(1e-4f * slot.noise, least_noise);
    const float mean = std::max(slot.noise + taps.symbol_excess[symbol].real(), least);
    const auto* excess = reinterpret_cast<const float*>(taps.carrier_excess.data());
    for (size_t carrier = 0; carrier < carriers; ++carrier)
        d_noise[carrier] = std::max(mean + excess[2 * carrier], mean / 2);
    d_mean_noise = mean;
}

IciBand CarrierEqualizer::band_for(float ici_to_noise) const {
    size_t reach = 2;
    while (reach < longest_reach && ici_to_noise * d_beyond[reach] > 2 * negligible_ici)
        reach *= 2;
    return {d_weights.data(), reach, d_beyond[reach]};
}

const SymbolRow& CarrierEqualizer::clean(const EstimatedSlot& slot, size_t symbol) {
    load(slot, symbol);
    count_ici(d_row);
    if (!d_cancel_ici)
        return d_row;
    const size_t carriers = d_slot.carriers();
    const float ici =
        moments(&d_slot.parts(slot.taps).slope[symbol * carriers], carriers).energy / carriers;
    const float ici_to_noise = ici / d_mean_noise;
    if (ici_to_noise < negligible_ici)
        return d_row;
    const IciBand band = band_for(ici_to_noise);
    for (int passes = d_believes ? 1 : passes_for(ici_to_noise); passes > 0; --passes) {
        predict_leak(d_row, !d_believes);
        // A NaN would otherwise stay in the padding, and reach later slots from there.
        for (float* values : {d_row.leak.re, d_row.leak.im, d_row.leak_variance})
            std::fill(values + carriers, values + d_padded, 0.0f);
        cancel_leak(d_row, band);
    }
    return d_row;
}

void CarrierEqualizer::equalize(const Observation& frame, Span<const Sample> taps, float noise,
                                const Equalized& out) {
    equalize({frame.grid, taps, noise}, out);
}

void CarrierEqualizer::equalize(const EstimatedSlot& slot, const Equalized& out) {
    for (size_t symbol = 0, n = 0; symbol < d_slot.symbols(); ++symbol) {
        const SymbolRow& row = clean(slot, symbol);
        if (!d_slot.has_dmrs(symbol) && n + d_padded <= out.symbols.size()) {
            divide(row, d_slot.data_amplitude(), &out.symbols[n], &out.variances[n]);
            n += row.carriers;
            continue;
        }
        divide(row, d_slot.data_amplitude(), d_symbols.data(), d_variances.data());
        for (const uint32_t carrier : d_slot.data_carriers(symbol)) {
            out.symbols[n] = d_symbols[carrier];
            out.variances[n++] = d_variances[carrier];
        }
    }
}

} // namespace gr::zakotfs::ofdm
