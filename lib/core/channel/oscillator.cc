#include "core/channel/oscillator.h"

#include "core/channel/draws.h"
#include "core/kernels/aligned.h"
#include "core/kernels/vector_kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::zakotfs {
namespace {

constexpr size_t band_ratio = 4, lagrange_points = 8;
// At this rate a filter resolves the model's lowest corner, so the last band reaches down to 0 Hz.
constexpr double slowest_band_rate = 32;

/// rad^2 / Hz, two-sided, which is the single-sideband noise in dBc/Hz.
double phase_density(double frequency) {
    const auto corner = [frequency](double at, double exponent) {
        return 1 + std::pow(frequency / at, exponent);
    };
    return std::pow(10.0, 3.2) * corner(3e3, 2.37) * corner(550e3, 2.7) * corner(280e6, 2.53) /
           (corner(1, 3.3) * corner(1.6e6, 3.3) * corner(30e6, 1));
}

/// The crossover between bands: the fraction of the power that goes to a band and the slower ones,
/// at a frequency normalized to that band's sample rate.
double share_of_slower(double frequency) {
    constexpr double whole_below = 1.0 / 12, none_above = 1.0 / 4;
    const double place = std::clamp((frequency - whole_below) / (none_above - whole_below), 0., 1.);
    return std::pow(std::cos(pi / 2 * place), 4);
}

using LagrangeWeights = std::array<std::array<double, lagrange_points>, band_ratio>;

/// A Lagrange interpolator rejects the images of the lowest frequencies, where most of the power
/// is.
LagrangeWeights lagrange_weights() {
    LagrangeWeights weights{};
    for (size_t phase = 0; phase < band_ratio; ++phase) {
        const double time = lagrange_points / 2.0 - 1 + 1.0 * phase / band_ratio;
        for (size_t k = 0; k < lagrange_points; ++k) {
            weights[phase][k] = 1;
            for (size_t other = 0; other < lagrange_points; ++other)
                if (other != k)
                    weights[phase][k] *= (time - other) / (static_cast<double>(k) - other);
        }
    }
    return weights;
}

} // namespace

Oscillator::Oscillator(double sample_rate) : d_filters(filters_for(sample_rate)) {}

/// Designs each band's filter by frequency sampling. That is slow, so the last design is cached.
std::shared_ptr<const Oscillator::Filters> Oscillator::filters_for(double sample_rate) {
    thread_local std::pair<double, std::shared_ptr<Filters>> last;
    if (last.first == sample_rate)
        return last.second;
    constexpr size_t points = 256;
    const auto filters = std::make_shared<Filters>();
    for (bool is_last = false; !is_last;) {
        const double rate = sample_rate / std::pow(band_ratio, filters->size());
        const bool is_first = filters->empty();
        is_last = rate <= slowest_band_rate;
        std::array<double, filter_length> taps{};
        for (size_t point = 0; point < points; ++point) {
            const double frequency = (point + 0.5) / (2 * points);
            const double share = (is_first ? 1 : share_of_slower(frequency)) -
                                 (is_last ? 0 : share_of_slower(band_ratio * frequency));
            const double gain = std::sqrt(share * phase_density(frequency * rate) * rate) / two_pi;
            for (size_t k = 0; k < filter_length; ++k)
                taps[k] +=
                    gain / points * std::cos(two_pi * frequency * (k - (filter_length - 1) / 2.0));
        }
        std::copy(taps.begin(), taps.end(), filters->emplace_back().begin());
    }
    last = {sample_rate, filters};
    return filters;
}

Span<const double> Oscillator::cycles(uint64_t seed, uint64_t stream, uint64_t first,
                                      size_t count) {
    // Sample n of a band lies among samples n / 4 to n / 4 + 7 of the next.
    std::array<std::pair<uint64_t, size_t>, 32> spans{{{first, count}}};
    for (size_t band = 1; band < d_filters->size(); ++band) {
        const auto [start, size] = spans[band - 1];
        const uint64_t from = start / band_ratio;
        spans.at(band) = {from, (start + size - 1) / band_ratio - from + lagrange_points};
    }
    for (size_t band = d_filters->size(); band-- > 0;) {
        const auto [start, size] = spans[band];
        // Only whole vectors are filtered, so a sample's rounding does not depend on its position.
        d_band.resize(round_up(size, lanes));
        // Each complex Gaussian gives two real ones.
        d_noise.assign((d_band.size() + filter_length) / 2 + 1, Sample());
        GaussianSource white(seed, split_mix(stream, band));
        white.seek(start / 2);
        white.add(d_noise, 2);
        filter(floats(d_noise.data()) + start % 2, 1, {(*d_filters)[band].data(), filter_length},
               d_band.data(), d_band.size());
        d_cycles.swap(d_slower);
        d_cycles.assign(d_band.begin(), d_band.begin() + static_cast<std::ptrdiff_t>(size));
        if (band + 1 < d_filters->size())
            add_slower_band(start, size);
    }
    return d_cycles;
}

void Oscillator::add_slower_band(uint64_t first, size_t count) {
    static const LagrangeWeights weights = lagrange_weights();
    for (size_t n = 0; n < count; ++n) {
        const size_t place = first % band_ratio + n;
        double sum = 0;
        for (size_t k = 0; k < lagrange_points; ++k)
            sum += weights[place % band_ratio][k] * d_slower[place / band_ratio + k];
        d_cycles[n] += sum;
    }
}

} // namespace gr::zakotfs
