#include "core/ofdm/refiner.h"

#include <algorithm>
#include <numeric>

namespace gr::zakotfs::ofdm {
namespace {

/// Each step starts from the last one's estimate, whose error cells of unequal energy let through.
constexpr int estimation_steps = 2;
/// A cell with more than this times the mean energy would make a step overshoot.
constexpr float heaviest_cell = 2.5f;

} // namespace

Refiner::Refiner(const LinkConfig& link, const Slot& slot, Timing timing)
    : d_slot(slot), d_dmrs_estimator(link, slot, timing),
      d_filter(link, slot, timing, WienerFilter::Looks::all_cells), d_equalizer(slot, true),
      d_taps(slot.layout().taps), d_looks(slot.cells() + lanes),
      d_leverage(round_up(slot.carriers(), lanes)) {}

void Refiner::refine(const Observation& frame, float noise, const SymbolBeliefs& posterior,
                     const SymbolBeliefs&, Span<const Sample> known_taps, const Equalized& out) {
    // A cell's belief serves only its neighbours, so the posterior does for ICI too.
    d_equalizer.believe(posterior);
    if (!known_taps.empty())
        return d_equalizer.equalize(frame, known_taps, noise, out);

    d_dmrs_estimator.begin_burst();
    d_filter.forget();
    EstimatedSlot slot{frame.grid, d_taps, d_dmrs_estimator.estimate(frame, noise, d_taps)};
    const float thermal = d_dmrs_estimator.thermal_noise();
    float error = slot.noise - thermal, look_noise = 0;
    for (int step = 0; step < estimation_steps; ++step) {
        const float ici = look_at_all_cells(slot);
        look_noise =
            d_filter.fit({d_looks.data(), d_slot.cells()}, {thermal + ici, 0, false}).noise;
        error = d_filter.write(d_taps);
        slot.noise = look_noise - ici + error;
    }
    leave_own_cells_out(slot, error, look_noise);
    d_equalizer.equalize(frame, d_taps, slot.noise, out);
}

/// Returns the power of the ICI that is left in the looks.
float Refiner::look_at_all_cells(const EstimatedSlot& slot) {
    const size_t carriers = d_slot.carriers();
    float ici = 0;
    for (size_t symbol = 0; symbol < d_slot.symbols(); ++symbol) {
        const SymbolRow& row = d_equalizer.clean(slot, symbol);
        step_gain(row, heaviest_cell, nullptr, &d_looks[symbol * carriers]);
        ici += std::transform_reduce(row.variance, row.variance + carriers, row.noise, 0.0f,
                                     std::plus<>(), std::minus<>());
    }
    return ici / d_slot.cells();
}

void Refiner::leave_own_cells_out(const EstimatedSlot& slot, float error, float look_noise) {
    const size_t carriers = d_slot.carriers();
    const auto taps = d_slot.parts(Span<Sample>(d_taps));
    for (size_t symbol = 0; symbol < d_slot.symbols(); ++symbol) {
        // A look's share in its own estimate is that estimate's variance over the look's.
        const float mean = error + taps.symbol_excess[symbol].real();
        for (size_t carrier = 0; carrier < carriers; ++carrier)
            d_leverage[carrier] =
                std::max(mean + taps.carrier_excess[carrier].real(), 0.0f) / look_noise;
        step_gain(d_equalizer.clean(slot, symbol), heaviest_cell, d_leverage.data(),
                  d_looks.data());
        std::copy_n(d_looks.begin(), carriers, &taps.gain[symbol * carriers]);
    }
}

} // namespace gr::zakotfs::ofdm
