#include "core/waveforms/ofdm/product_basis.h"

#include "core/waveforms/ofdm/ofdm_kernels.h"

#include <algorithm>

namespace gr::zakotfs::ofdm {
namespace {

/// The index of the pair (first, 0) among the pairs with second <= first.
constexpr size_t triangle(size_t first) { return first * (first + 1) / 2; }

} // namespace

ProductBasis::Table::Table(size_t most, size_t points)
    : points(points), values(most, points), adjoint(points, most) {}

void ProductBasis::Table::mirror() {
    const Planes from = values.at(), to = adjoint.at();
    for (size_t point = 0; point < points; ++point)
        for (size_t index = 0; index < count; ++index)
            to.at(point).set(index, std::conj(from.at(index)[point]));
}

ProductBasis::ProductBasis(size_t most_dopplers, size_t rows, size_t most_delays, size_t columns)
    : d_dopplers(most_dopplers, rows), d_doppler_pairs(most_dopplers * most_dopplers, rows),
      d_delays(most_delays, columns), d_delay_pairs(triangle(most_delays), columns),
      d_half(rows, triangle(most_delays)),
      d_core(most_dopplers * most_dopplers, triangle(most_delays)) {}

Planes ProductBasis::workspace(PlaneMatrix& matrix, size_t columns) const {
    return matrix.at().with_stride(round_up(columns, lanes));
}

void ProductBasis::set(Span<const ProductMode> modes, Planes dopplers, Planes delays) {
    d_modes = modes;
    d_dopplers.count = d_delays.count = 0;
    for (const auto& [doppler, delay] : modes) {
        d_dopplers.count = std::max(d_dopplers.count, doppler + 1);
        d_delays.count = std::max(d_delays.count, delay + 1);
    }
    d_doppler_pairs.count = d_dopplers.count * d_dopplers.count;
    d_delay_pairs.count = triangle(d_delays.count);
    for (size_t first = 0; first < d_dopplers.count; ++first) {
        for (size_t row = 0; row < d_dopplers.points; ++row)
            d_dopplers.values.at(first).set(row, std::conj(dopplers.at(first)[row]));
        match_rows(dopplers.at(first), dopplers,
                   d_doppler_pairs.values.at(first * d_dopplers.count), d_dopplers.count,
                   d_dopplers.points, false);
    }
    for (size_t first = 0; first < d_delays.count; ++first) {
        for (size_t column = 0; column < d_delays.points; ++column)
            d_delays.values.at(first).set(column, delays.at(first)[column]);
        match_rows(delays.at(first), delays, d_delay_pairs.values.at(triangle(first)), first + 1,
                   d_delays.points, true);
    }
    for (Table* table : {&d_dopplers, &d_doppler_pairs, &d_delays, &d_delay_pairs})
        table->mirror();
}

void ProductBasis::analyse(Planes values, Planar out) {
    const size_t rows = d_dopplers.points, delays = d_delays.count;
    const Planes half = workspace(d_half, delays), core = workspace(d_core, delays);
    multiply(values, d_delays.adjoint.at(), half, rows, d_delays.points, delays);
    multiply(d_dopplers.values.at(), half, core, d_dopplers.count, rows, delays);
    for (size_t i = 0; i < d_modes.size(); ++i)
        out.set(i, core.at(d_modes[i].doppler)[d_modes[i].delay]);
}

void ProductBasis::synthesize(Planar coefficients, Planes out) {
    const size_t rows = d_dopplers.points, delays = d_delays.count;
    const Planes half = workspace(d_half, delays), core = workspace(d_core, delays);
    core.clear(d_dopplers.count * core.stride);
    for (size_t i = 0; i < d_modes.size(); ++i)
        core.at(d_modes[i].doppler).set(d_modes[i].delay, coefficients[i]);
    multiply(d_dopplers.adjoint.at(), core, half, rows, d_dopplers.count, delays);
    multiply(half, d_delays.values.at(), out, rows, delays, d_delays.points);
}

void ProductBasis::gram(Planes weights, Planes out) {
    const size_t rows = d_dopplers.points, pairs = d_delay_pairs.count;
    const Planes half = workspace(d_half, pairs), core = workspace(d_core, pairs);
    multiply_real(weights, d_delay_pairs.adjoint.at(), half, rows, d_delays.points, pairs);
    multiply(d_doppler_pairs.values.at(), half, core, d_doppler_pairs.count, rows, pairs);
    for (size_t i = 0; i < d_modes.size(); ++i) {
        const Planes from =
            core.at(d_modes[i].doppler * d_dopplers.count, triangle(d_modes[i].delay));
        for (size_t j = 0; j <= i; ++j)
            out.at(i).set(j, from.at(d_modes[j].doppler)[d_modes[j].delay]);
    }
}

void ProductBasis::quadratic_forms(Planes matrix, Planes out) {
    const size_t rows = d_dopplers.points, pairs = d_delay_pairs.count;
    const Planes half = workspace(d_half, pairs), core = workspace(d_core, pairs);
    core.clear(d_doppler_pairs.count * core.stride);
    for (size_t i = 0; i < d_modes.size(); ++i) {
        const Planes to =
            core.at(d_modes[i].doppler * d_dopplers.count, triangle(d_modes[i].delay));
        // An entry below the diagonal stands for its mirror image too.
        for (size_t j = 0; j <= i; ++j)
            to.at(d_modes[j].doppler)
                .set(d_modes[j].delay, matrix.at(i)[j] * (j < i ? 2.0F : 1.0F));
    }
    multiply(d_doppler_pairs.adjoint.at(), core, half, rows, d_doppler_pairs.count, pairs);
    multiply_to_real(half, d_delay_pairs.values.at(), out, rows, pairs, d_delays.points);
}

} // namespace gr::zakotfs::ofdm
