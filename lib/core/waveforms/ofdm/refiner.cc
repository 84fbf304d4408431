#include "core/waveforms/ofdm/refiner.h"

#include "core/kernels/vector_kernels.h"

#include <algorithm>
#include <numeric>

namespace gr::zakotfs::ofdm {
namespace {

/// The update assumes cells of mean energy, and overshoots on stronger ones, so a cell's energy is
/// capped at this many times the mean. The corners of 64-QAM have 2.33.
constexpr float heaviest_cell = 2.5f;
/// Symbol weights within 4 dB of each other count as equal, which saves an eigendecomposition.
constexpr float nearly_equal_weight = 0.4f;

} // namespace

Refiner::Refiner(const LinkConfig& link, const Slot& slot, Timing timing)
    : d_slot(slot), d_dmrs_estimator(link, slot, timing),
      d_filter(link, slot, timing, WienerFilter::Cells::all), d_equalizer(slot, true),
      d_taps(slot.layout().antennas * slot.layout().taps), d_observed(slot.cells() + lanes),
      d_leverage(round_up(slot.carriers(), lanes)), d_weights(slot.symbols()) {}

void Refiner::refine(const Observation& frame, float noise, const SymbolBeliefs& posterior,
                     const SymbolBeliefs&, Span<const Sample> known_taps, const Equalized& out) {
    // A symbol's ICI is cancelled only on its neighbours, so the posterior may serve as its prior.
    d_equalizer.believe(posterior);
    if (!known_taps.empty())
        return d_equalizer.equalize(frame, known_taps, noise, out);
    fit_antennas(frame, noise);
    d_equalizer.equalize(with_noises(frame, d_noises), d_taps, noise, out);
}

std::optional<float> Refiner::estimate(const Observation& frame, float noise,
                                       const SymbolBeliefs& posterior, Span<Sample> taps) {
    d_equalizer.believe(posterior);
    const float unexplained = fit_antennas(frame, noise);
    std::copy(d_taps.begin(), d_taps.end(), taps.begin());
    return unexplained;
}

float Refiner::fit_antennas(const Observation& frame, float noise) {
    return estimate_each(frame, noise, d_taps, d_noises, [&](size_t antenna, Span<Sample> own) {
        return fit_taps(frame.antenna(antenna), noise, own);
    });
}

float Refiner::fit_taps(const Observation& antenna, float noise, Span<Sample> taps) {
    d_dmrs_estimator.begin_burst();
    EstimatedSlot slot{antenna.grid, taps, d_dmrs_estimator.estimate(antenna, noise, taps)};
    const float power = moments(slot.grid.data(), slot.grid.size()).energy / slot.grid.size();
    const float thermal = std::max(d_dmrs_estimator.thermal_noise(), least_distortion * power);
    const float ici = observe_all_cells(slot, thermal);
    settle_weights();
    d_filter.follow(d_dmrs_estimator.filter(), d_weights);
    const auto fit = d_filter.fit({d_observed.data(), d_slot.cells()}, {thermal + ici, 0, false});
    const float error = d_filter.write(taps);
    slot.noise = fit.noise - ici + error;
    leave_own_cells_out(slot, d_slot.parts(taps).gain, error, fit.noise);
    return slot.noise;
}

/// Sets the data-aided observations and their weights. Returns the power of the ICI that is left in
/// them.
float Refiner::observe_all_cells(const EstimatedSlot& slot, float thermal) {
    const size_t carriers = d_slot.carriers();
    const auto taps = d_slot.parts(slot.taps);
    float ici = 0;
    for (size_t symbol = 0; symbol < d_slot.symbols(); ++symbol) {
        const SymbolRow& row = d_equalizer.clean(slot, symbol);
        step_gain(row, heaviest_cell, nullptr, &d_observed[symbol * carriers]);
        ici += std::transform_reduce(row.variance, row.variance + carriers, row.noise, 0.0f,
                                     std::plus<>(), std::minus<>());
        // Where the data is uncertain, the soft symbols mostly repeat the last estimate and its
        // error. Such OFDM symbols get less weight than those that were decoded.
        const float error = std::max(slot.noise - thermal + taps.symbol_excess[symbol].real(), 0.f);
        const float doubt = hidden_share(row, error, thermal);
        d_weights[symbol] = thermal / (thermal + smooth_error_weight * doubt * doubt * error);
    }
    return ici / d_slot.cells();
}

void Refiner::settle_weights() {
    const auto [least, most] = std::minmax_element(d_weights.begin(), d_weights.end());
    const float scale = 1 / *most;
    const bool unequal = *least * scale < nearly_equal_weight;
    for (float& weight : d_weights)
        weight = unequal && weight >= 0 ? weight * scale : 1;
}

void Refiner::leave_own_cells_out(const EstimatedSlot& slot, Span<Sample> gains, float error,
                                  float observed_noise) {
    const size_t carriers = d_slot.carriers();
    const auto taps = d_slot.parts(slot.taps);
    for (size_t symbol = 0; symbol < d_slot.symbols(); ++symbol) {
        // An observation's leverage is the estimate's variance over the observation's.
        const float mean = error + taps.symbol_excess[symbol].real();
        const float precision = d_weights[symbol] / observed_noise;
        for (size_t n = 0; n < carriers; ++n)
            d_leverage[n] = std::max(mean + taps.carrier_excess[n].real(), 0.0f) * precision;
        step_gain(d_equalizer.clean(slot, symbol), heaviest_cell, d_leverage.data(),
                  d_observed.data());
        std::copy_n(d_observed.begin(), carriers, &gains[symbol * carriers]);
    }
}

} // namespace gr::zakotfs::ofdm
