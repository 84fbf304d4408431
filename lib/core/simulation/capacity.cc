#include "core/simulation/capacity.h"

#include <algorithm>
#include <cmath>

namespace gr::zakotfs {
namespace {

/// The number of points for the midpoint rule, on an axis along which the channel has `cycles`
/// cycles.
size_t points_for(double cycles) {
    return cycles > 0 ? static_cast<size_t>(std::min(4 + 4 * cycles, 128.0)) : 1;
}

} // namespace

void CapacityMeter::tabulate_delays(Span<const Path> paths) {
    const auto same = [](const Path& path, double delay) { return path.delay == delay; };
    if (std::equal(paths.begin(), paths.end(), d_delays.begin(), d_delays.end(), same))
        return;
    d_delays.clear();
    for (const Path& path : paths)
        d_delays.push_back(path.delay);
    d_frequencies = points_for(*std::max_element(d_delays.begin(), d_delays.end()) * d_bandwidth);
    d_cosines.clear();
    d_sines.clear();
    for (const double delay : d_delays)
        for (size_t i = 0; i < d_frequencies; ++i) {
            const double frequency = ((i + 0.5) / d_frequencies - 0.5) * d_bandwidth;
            d_cosines.push_back(std::cos(two_pi * frequency * delay));
            d_sines.push_back(-std::sin(two_pi * frequency * delay));
        }
}

/// Adds |H|^2 of the gains from `first` on, and moves them on to the next time.
void CapacityMeter::add_powers(size_t first, size_t paths) {
    d_real.assign(d_frequencies, 0);
    d_imag.assign(d_frequencies, 0);
    for (size_t path = 0; path < paths; ++path) {
        const float* cosines = &d_cosines[path * d_frequencies];
        const float* sines = &d_sines[path * d_frequencies];
        const Sample gain = d_gains[first + path];
        for (size_t i = 0; i < d_frequencies; ++i) {
            d_real[i] += gain.real() * cosines[i] - gain.imag() * sines[i];
            d_imag[i] += gain.real() * sines[i] + gain.imag() * cosines[i];
        }
        d_gains[first + path] *= d_turns[first + path];
    }
    for (size_t i = 0; i < d_frequencies; ++i)
        d_powers[i] += d_real[i] * d_real[i] + d_imag[i] * d_imag[i];
}

float CapacityMeter::measure(Span<const std::vector<Path>> antennas, double snr) {
    const size_t paths = antennas[0].size();
    tabulate_delays(antennas[0]);
    double fastest = 0;
    for (const Path& path : antennas[0])
        fastest = std::max(fastest, std::abs(path.doppler));
    const size_t times = points_for(2 * fastest * d_duration);
    const double step = d_duration / times;
    d_gains.clear();
    d_turns.clear();
    for (const std::vector<Path>& antenna : antennas)
        for (const Path& path : antenna) {
            const auto angle = static_cast<float>(two_pi * path.doppler * (step / 2 - path.delay));
            d_gains.push_back(Sample(path.gain) * std::polar(1.0F, angle));
            d_turns.push_back(std::polar(1.0F, static_cast<float>(two_pi * path.doppler * step)));
        }

    LogSum sum;
    for (size_t time = 0; time < times; ++time) {
        d_powers.assign(d_frequencies, 0);
        for (size_t first = 0; first < d_gains.size(); first += paths)
            add_powers(first, paths);
        for (const double power : d_powers)
            sum.add(1 + snr * power);
    }
    return static_cast<float>(sum.bits() / (times * d_frequencies));
}

} // namespace gr::zakotfs
