#include "core/waveforms/zak/grid_pilot.h"

#include "core/kernels/fft.h"
#include "core/kernels/vector_kernels.h"
#include "core/require.h"

#include <algorithm>
#include <cmath>
#include <string>

namespace gr::zakotfs {
namespace {

/// Two paths count as unresolved where the pilot's ambiguity function exceeds this. A pilot
/// that fills only half of the band or of the frame has 0.64 between neighbouring bins.
constexpr float highest_ambiguity = 0.6F;

double energy_of(Span<const Sample> values) {
    double energy = 0;
    for (const std::complex<double> value : values)
        energy += std::norm(value);
    return energy;
}

[[noreturn]] void refuse_ambiguity(size_t delay, int doppler, float correlation) {
    throw std::invalid_argument(
        "the pilot cannot resolve the stated spreads: paths " + std::to_string(delay) +
        " delay and " + std::to_string(doppler) + " Doppler bins apart give echoes that are " +
        std::to_string(std::lround(100 * correlation)) + " % alike, and the limit is " +
        std::to_string(std::lround(100 * highest_ambiguity)) +
        " %; change the pilot, or state a smaller delay-spread or max-doppler");
}

} // namespace

std::vector<size_t> occupied_rows(const ZakConfig& zak) {
    const Span<const Sample> grid = zak.pilot_grid;
    const size_t period = zak.doppler_bins;
    require(grid.size() == zak.delay_bins * period, "a pilot grid must hold M N values");
    const double total = energy_of(grid);
    require(total > 0 && std::isfinite(total), "a pilot grid must be finite, and not all 0");
    std::vector<double> energies;
    for (size_t first = 0; first < grid.size(); first += period)
        energies.push_back(energy_of(grid.subspan(first, period)));
    const double least = 1e-6 * *std::max_element(energies.begin(), energies.end());
    std::vector<size_t> rows;
    for (size_t k = 0; k < energies.size(); ++k)
        if (energies[k] > least)
            rows.push_back(k);
    return rows;
}

AlignedVector<Sample> with_energy(Span<const Sample> grid, double energy) {
    const double scale = std::sqrt(energy / energy_of(grid));
    AlignedVector<Sample> scaled(grid.size());
    std::transform(grid.begin(), grid.end(), scaled.begin(),
                   [scale](std::complex<double> value) { return Sample(scale * value); });
    return scaled;
}

BinRange unaliased_dopplers(Span<const Sample> samples, const PilotRegion& region, int reach) {
    const size_t cells = samples.size();
    const auto energy = static_cast<float>(energy_of(samples));
    // Even a static channel needs one bin of Doppler resolution, for carrier tracking.
    const double needed = std::max(1.0, 2 * region.doppler_spread + 1e-9);
    require(region.read_delays().size() * needed < cells,
            "no pilot can resolve the stated spreads, which span more taps than the grid has "
            "cells; state a smaller delay-spread or max-doppler");
    const Fft fft(cells, Fft::Direction::forward);
    AlignedVector<Sample> product(cells), ambiguity(cells);
    int period = 2 * reach + 1;
    for (size_t k = 0; k < region.read_delays().size(); ++k) {
        for (size_t n = 0; n < cells; ++n)
            product[n] = samples[(n + k) % cells] * std::conj(samples[n]);
        fft(product.data(), ambiguity.data());
        for (int l = k == 0 ? 1 : 0; l < period; ++l) {
            const float correlation = std::max(std::abs(ambiguity[wrapped(l, cells)]),
                                               std::abs(ambiguity[wrapped(-l, cells)])) /
                                      energy;
            if (correlation <= highest_ambiguity)
                continue;
            if (l <= needed)
                refuse_ambiguity(k, l, correlation);
            period = l;
        }
    }
    return {-period / 2, (period - 1) / 2};
}

} // namespace gr::zakotfs
