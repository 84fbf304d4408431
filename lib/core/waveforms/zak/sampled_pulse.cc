#include "core/waveforms/zak/sampled_pulse.h"

#include "core/require.h"

#include <gnuradio/zakotfs/core/types.h>

#include <cmath>
#include <numeric>

namespace gr::zakotfs {

SampledPulse::SampledPulse(PulseSamples samples) : d_samples(std::move(samples)) {
    std::vector<double>& values = d_samples.values;
    const int per_bin = d_samples.per_bin;
    require(per_bin >= 1 && per_bin <= 32, "a pulse must have 1 to 32 samples for each bin");
    require(values.size() <= 128U * per_bin + 1, "a pulse may reach 64 bins from its centre");
    const double energy = std::inner_product(values.begin(), values.end(), values.begin(), 0.0);
    require(energy > 0 && std::isfinite(energy), "a pulse's samples must be finite, and not all 0");
    const double sign = std::accumulate(values.begin(), values.end(), 0.0) < 0 ? -1 : 1;
    for (double& value : values)
        value *= sign * std::sqrt(per_bin / energy);
}

double SampledPulse::operator()(double bins) const {
    const std::vector<double>& values = d_samples.values;
    const double place = bins * d_samples.per_bin + centre(), nearest = std::round(place);
    if (std::abs(place - nearest) < 1e-9)
        return nearest >= 0 && nearest < values.size() ? values[static_cast<size_t>(nearest)] : 0;
    // Every sample's sinc has the same sine, but for its sign.
    double sum = 0;
    for (size_t i = 0; i < values.size(); ++i)
        sum += (i % 2 ? -values[i] : values[i]) / (place - i);
    return sum * std::sin(pi * place) / pi;
}

std::complex<double> SampledPulse::spectrum(double position) const {
    const double cycles = position / d_samples.per_bin;
    if (cycles < -0.5 || cycles >= 0.5)
        return 0;
    // Goertzel's recurrence, which ends at the last sample.
    const double twice_cosine = 2 * std::cos(two_pi * cycles);
    double last = 0, before = 0;
    for (const double value : d_samples.values)
        before = std::exchange(last, value + twice_cosine * last - before);
    return (last - std::polar(1.0, -two_pi * cycles) * before) *
           std::polar(1.0 / d_samples.per_bin, -two_pi * cycles * centre());
}

double SampledPulse::spectrum_reach() const {
    constexpr int steps = 512;
    double tail = 0;
    int step = 3 * steps / 2;
    for (; step > 0; --step) {
        tail += 2 * std::norm(spectrum((step - 0.5) / steps)) / steps;
        if (tail > 1e-5)
            break;
    }
    return static_cast<double>(step) / steps;
}

} // namespace gr::zakotfs
