#include "core/waveforms/zak/doppler_basis.h"

#include "core/kernels/planar_kernels.h"
#include "core/kernels/pulse_shapes.h"
#include "core/kernels/vector_kernels.h"
#include "core/waveforms/zak/dense_algebra.h"

#include <cmath>
#include <numeric>

namespace gr::zakotfs {
namespace {

constexpr double longest_unfolded_reach = 11; // Doppler bins, which takes about 30 functions
constexpr double faintest_function = 5e-5;    // -43 dB of the power, below what 256-QAM needs

void conjugate(Sample* values, size_t count) {
    for (size_t i = 0; i < count; ++i)
        values[i] = std::conj(values[i]);
}

} // namespace

DopplerBasis::DopplerBasis(std::shared_ptr<const ZakFrame> frame, const EffectiveChannel& channel,
                           Timing timing)
    : d_frame(std::move(frame)), d_prior(doppler_prior(*d_frame, timing)),
      d_folded(d_prior.back().reach > longest_unfolded_reach),
      d_forward(d_frame->cells, Fft::Direction::forward),
      d_inverse(d_frame->cells, Fft::Direction::inverse) {
    d_columns = d_folded ? d_frame->cells : d_frame->layout.unfolded;
    d_stride = round_up(d_columns, lanes);
    if (d_folded) {
        use_doppler_taps();
    } else {
        use_eigenfunctions();
        relate_to_taps(channel);
    }
}

void DopplerBasis::use_doppler_taps() {
    d_dopplers = d_frame->resolved_dopplers;
    for (int l = d_dopplers.first; l <= d_dopplers.last; ++l) {
        double energy = 0;
        // The window's side lobes carry a little of each band past its edge.
        for (const auto [reach, share] : d_prior)
            energy += share / (2 * reach + 2) *
                      (std::abs(l) <= reach + 1 ? 1 : 0.05 / (std::abs(l) - reach));
        d_energies.push_back(static_cast<float>(energy));
    }
}

double DopplerBasis::correlation(double frames) const {

    double sum = 0;
    for (const auto [reach, share] : d_prior)
        sum += share * sinc(2 * reach * frames);
    return sum;
}

void DopplerBasis::use_eigenfunctions() {
    const ZakFrame& zak = *d_frame;
    const Pulse window = Pulse::of_doppler(zak.link.zak);

    // Nystrom's method: the eigenproblem on a few instants, then the functions everywhere.
    const double span = 2 * window.dual_reach();
    const size_t points = 16 + static_cast<size_t>(4 * d_prior.back().reach * span);
    std::vector<double> weights(points), matrix(points * points);
    for (size_t i = 0; i < points; ++i) {
        d_times.push_back(span * ((i + 0.5) / points - 0.5));
        weights[i] = window.dual(d_times[i]) * std::sqrt(span / points);
    }
    for (size_t i = 0; i < points; ++i)
        for (size_t j = 0; j < points; ++j)
            matrix[i * points + j] = weights[i] * weights[j] * correlation(d_times[i] - d_times[j]);
    const Eigensystem modes = eigensystem(matrix, points);
    for (size_t j = 0; j < points && (j == 0 || modes.values[j] > faintest_function); ++j) {
        d_energies.push_back(static_cast<float>(modes.values[j]));
        for (size_t i = 0; i < points; ++i)
            d_weights.push_back(weights[i] * modes.vectors[j * points + i] /
                                std::sqrt(modes.values[j]));
    }

    d_functions = sampled(zak.first_unfolded, 1, d_columns);
    for (size_t j = 0; j < size(); ++j)
        for (size_t column = 0; column < d_columns; ++column)
            d_functions[j * d_stride + column] *=
                zak.weight(zak.first_unfolded + static_cast<int>(column));
}

AlignedVector<float> DopplerBasis::sampled(ptrdiff_t first, size_t spacing, size_t count) const {
    const size_t points = d_times.size(), stride = round_up(count, lanes);
    AlignedVector<float> functions(size() * stride);
    std::vector<double> kernel(points);
    for (size_t n = 0; n < count; ++n) {
        const double time = (first + static_cast<double>(n * spacing)) / d_frame->cells;
        for (size_t i = 0; i < points; ++i)
            kernel[i] = correlation(time - d_times[i]);
        for (size_t j = 0; j < size(); ++j)
            functions[j * stride + n] = static_cast<float>(
                std::inner_product(kernel.begin(), kernel.end(), &d_weights[j * points], 0.0));
    }
    return functions;
}

void DopplerBasis::relate_to_taps(const EffectiveChannel& channel) {
    const ZakFrame& zak = *d_frame;
    const size_t delays = zak.tap_delays.size(), dopplers = zak.tap_dopplers.size();
    d_to_taps = PlanarRows(delays * size(), dopplers);
    d_from_taps = PlanarRows(delays * dopplers, size());
    std::vector<Sample> track(zak.window.weights.size()), taps(size() * dopplers), inverse;
    for (size_t k = 0; k < delays; ++k) {
        // The window hardly changes over 1/512 of a frame, so delays that close share their table.
        const size_t same = zak.cells / 512 + 1;
        if (k % same == 0) {
            const int delay = zak.tap_delays.first + static_cast<int>(k + (same - 1) / 2);
            for (size_t j = 0; j < size(); ++j) {
                for (size_t i = 0; i < track.size(); ++i) {
                    const float weight = zak.window.weights[i];
                    track[i] =
                        at(j, i + ZakFrame::tail) / (weight < 0 ? weight : std::max(weight, 1e-9F));
                }
                channel.taps_of_track(delay, track, {&taps[j * dopplers], dopplers});
            }
            inverse = damped_inverse(taps, dopplers, size(), 1e-7);
        }
        for (size_t j = 0; j < size(); ++j)
            for (size_t l = 0; l < dopplers; ++l) {
                d_to_taps[k * size() + j].set(l, std::conj(taps[j * dopplers + l]));
                d_from_taps[k * dopplers + l].set(j, std::conj(inverse[l * size() + j]));
            }
    }
}

void DopplerBasis::synthesize(const Sample* coefficients, Planar track, Sample* scratch) const {
    if (!d_folded)
        return combine(d_functions.data(), d_stride, {coefficients, size()}, track, d_columns);
    std::fill_n(scratch, d_columns, Sample());
    for (size_t j = 0; j < size(); ++j)
        scratch[wrapped(d_dopplers.first + static_cast<int>(j), d_columns)] +=
            coefficients[j] * std::sqrt(d_energies[j]);
    d_inverse(scratch, scratch + d_columns);
    split(scratch + d_columns, track, d_columns);
}

void DopplerBasis::analyse(Planar values, Sample* coefficients, Sample* scratch) const {
    if (!d_folded)
        return project(d_functions.data(), d_stride, values, d_columns, {coefficients, size()});
    merge(values, scratch, d_columns);
    d_forward(scratch, scratch + d_columns);
    for (size_t j = 0; j < size(); ++j)
        coefficients[j] =
            std::sqrt(d_energies[j]) *
            scratch[d_columns + wrapped(d_dopplers.first + static_cast<int>(j), d_columns)];
}

void DopplerBasis::to_taps(const Sample* coefficients, Span<Sample> taps, Sample* scratch) const {
    const BinRange all = d_frame->tap_dopplers;
    for (size_t k = 0; k < d_frame->tap_delays.size(); ++k, coefficients += pitch()) {
        Sample* row = &taps[k * all.size()];
        if (d_folded) {
            std::fill_n(row, all.size(), Sample());
            for (size_t j = 0; j < size(); ++j)
                row[d_dopplers.first - all.first + j] = coefficients[j] * std::sqrt(d_energies[j]);
            continue;
        }
        correlate(d_to_taps[k * size()], d_to_taps.stride(), {coefficients, size()}, scratch,
                  all.size());
        std::transform(scratch, scratch + all.size(), row,
                       [](Sample tap) { return std::conj(tap); });
    }
}

void DopplerBasis::from_taps(Span<const Sample> taps, int delay, Sample* coefficients) const {
    const size_t dopplers = d_frame->tap_dopplers.size();
    const size_t first = (delay - d_frame->tap_delays.first) * dopplers;
    correlate(d_from_taps[first], d_from_taps.stride(), taps.subspan(first, dopplers), coefficients,
              size());
    conjugate(coefficients, size());
}

} // namespace gr::zakotfs
