#include "core/waveforms/ofdm/zak_precoder.h"

#include <algorithm>
#include <cmath>

namespace gr::zakotfs::ofdm {
namespace {

size_t largest_divisor(size_t number, size_t limit) {
    size_t divisor = std::min(number, limit);
    while (number % divisor != 0)
        --divisor;
    return divisor;
}

/// Writes each column's mean into the first row of `means`.
void column_means(const float* values, size_t rows, size_t columns, float* means) {
    std::fill_n(means, columns, 0.0f);
    for (size_t row = 0; row < rows; ++row)
        for (size_t column = 0; column < columns; ++column)
            means[column] += values[row * columns + column] / rows;
}

} // namespace

ZakPrecoder::Grid::Grid(size_t cells, size_t most_delay_bins)
    : delay_bins(largest_divisor(cells, most_delay_bins)), doppler_bins(cells / delay_bins),
      forward(delay_bins, Fft::Direction::forward, doppler_bins, {doppler_bins, 1},
              {doppler_bins, 1}),
      inverse(delay_bins, Fft::Direction::inverse, doppler_bins, {doppler_bins, 1},
              {doppler_bins, 1}) {
    for (size_t k = 0; k < delay_bins; ++k)
        for (size_t l = 0; l < doppler_bins; ++l)
            twist.emplace_back(std::polar(1 / std::sqrt(delay_bins), -two_pi * k * l / cells));
}

ZakPrecoder::ZakPrecoder(const Slot& slot, size_t delay_bins)
    : d_full(slot.carriers(), delay_bins),
      d_beside_dmrs(std::max<size_t>(slot.data_carriers(slot.dmrs_symbols()[0]).size(), 1),
                    delay_bins),
      d_twisted(slot.carriers()), d_cells(slot.carriers()), d_prior_variances(slot.carriers()),
      d_precisions(slot.carriers()), d_errors(slot.carriers()) {
    for (size_t symbol = 0; symbol < slot.symbols(); ++symbol)
        if (!slot.data_carriers(symbol).empty())
            d_has_dmrs.push_back(slot.has_dmrs(symbol));
}

void ZakPrecoder::precode(const Grid& grid, const Sample* symbols) {
    for (size_t n = 0; n < grid.size(); ++n)
        d_twisted[n] = symbols[n] * grid.twist[n];
    grid.forward(d_twisted.data(), d_cells.data());
}

void ZakPrecoder::precode(Span<const Sample> symbols, Span<Sample> cells) {
    size_t first = 0;
    for (const bool has_dmrs : d_has_dmrs) {
        const Grid& grid = grid_for(has_dmrs);
        precode(grid, &symbols[first]);
        std::copy_n(d_cells.begin(), grid.size(), &cells[first]);
        first += grid.size();
    }
}

void ZakPrecoder::spread_variances(Span<const float> symbols, Span<float> cells) const {
    size_t first = 0;
    for (const bool has_dmrs : d_has_dmrs) {
        const Grid& grid = grid_for(has_dmrs);
        column_means(&symbols[first], grid.delay_bins, grid.doppler_bins, &cells[first]);
        for (size_t n = first + grid.doppler_bins; n < first + grid.size(); ++n)
            cells[n] = cells[n - grid.doppler_bins];
        first += grid.size();
    }
}

void ZakPrecoder::decode(const Equalized& cells, const SymbolBeliefs* prior, const Equalized& out) {
    size_t first = 0;
    for (const bool has_dmrs : d_has_dmrs) {
        const Grid& grid = grid_for(has_dmrs);
        if (grid.delay_bins == 1) {
            std::copy_n(&cells.symbols[first], grid.size(), &out.symbols[first]);
            std::copy_n(&cells.variances[first], grid.size(), &out.variances[first]);
        } else {
            weigh(grid, first, cells, prior);
            combine(grid, first, prior, out);
        }
        first += grid.size();
    }
}

/// Leaves in `d_cells` each cell's innovation (its value less the prior's), over its variance.
void ZakPrecoder::weigh(const Grid& grid, size_t first, const Equalized& cells,
                        const SymbolBeliefs* prior) {
    const size_t combs = grid.doppler_bins;
    if (prior != nullptr) {
        precode(grid, &prior->means[first]);
        column_means(&prior->variances[first], grid.delay_bins, combs, d_prior_variances.data());
    } else {
        std::fill_n(d_cells.begin(), grid.size(), Sample());
        std::fill_n(d_prior_variances.begin(), combs, 1.0f);
    }
    std::fill_n(d_precisions.begin(), combs, 0.0f);
    std::fill_n(d_errors.begin(), combs, 0.0f);
    for (size_t row = 0; row < grid.size(); row += combs) {
        for (size_t comb = 0, n = row; comb < combs; ++comb, ++n) {
            const float variance = cells.variances[first + n];
            const float weight = 1 / (variance + d_prior_variances[comb] + 1e-12f);
            d_cells[n] = weight * (cells.symbols[first + n] - d_cells[n]);
            d_precisions[comb] += weight;
            d_errors[comb] += weight * variance;
        }
    }
}

void ZakPrecoder::combine(const Grid& grid, size_t first, const SymbolBeliefs* prior,
                          const Equalized& out) {
    const size_t combs = grid.doppler_bins;
    grid.inverse(d_cells.data(), d_twisted.data());
    for (size_t comb = 0; comb < combs; ++comb) {
        // 1 / (mean weight) - (prior variance), in a form that does not cancel at high SNR.
        d_errors[comb] /= d_precisions[comb];
        d_precisions[comb] = grid.delay_bins / d_precisions[comb];
    }
    for (size_t row = 0; row < grid.size(); row += combs) {
        for (size_t comb = 0, n = row; comb < combs; ++comb, ++n) {
            out.symbols[first + n] = d_twisted[n] * std::conj(grid.twist[n]) * d_precisions[comb];
            out.variances[first + n] = d_errors[comb];
        }
    }
    if (prior != nullptr)
        for (size_t n = first; n < first + grid.size(); ++n)
            out.symbols[n] += prior->means[n];
}

} // namespace gr::zakotfs::ofdm
