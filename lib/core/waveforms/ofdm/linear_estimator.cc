#include "core/waveforms/ofdm/linear_estimator.h"

#include "core/kernels/vector_kernels.h"

#include <algorithm>
#include <utility>

namespace gr::zakotfs::ofdm {
namespace {

/// With several antennas, an estimate is scaled down if less than this share of its power is
/// signal, which is an SNR of 1.8 dB.
constexpr float trusted_share = 0.6F;

} // namespace

LinearEstimator::LinearEstimator(const Slot& slot, Timing timing)
    : d_slot(slot), d_timing(timing),
      d_across_carriers(blends(slot.dmrs_carriers(), slot.carriers())),
      d_across_symbols(blends(slot.dmrs_symbols(), slot.symbols())),
      d_error_per_noise(noise_gain(d_across_carriers) * noise_gain(d_across_symbols) *
                        slot.data_amplitude() * slot.data_amplitude() / slot.dmrs_energy()),
      d_estimates(slot.dmrs_symbols().size() * slot.dmrs_carriers().size()),
      d_ramp(slot.carriers(), 1), d_rows(slot.dmrs_symbols().size() * slot.carriers()) {}

std::vector<LinearEstimator::Blend> LinearEstimator::blends(const std::vector<size_t>& known,
                                                            size_t count) {
    std::vector<Blend> result;
    for (size_t point = 0, from = 0; point < count; ++point) {
        if (from + 1 < known.size() && known[from + 1] == point)
            ++from;
        if (point < known[from] || from + 1 == known.size())
            result.push_back({from, from, 0});
        else
            result.push_back({from, from + 1,
                              static_cast<float>(point - known[from]) /
                                  static_cast<float>(known[from + 1] - known[from])});
    }
    return result;
}

float LinearEstimator::noise_gain(const std::vector<Blend>& blends) {
    float sum = 0;
    for (const Blend& blend : blends)
        sum += blend.share * blend.share + (1 - blend.share) * (1 - blend.share);
    return sum / blends.size();
}

/// Sets the ramp by the mean delay that the DMRS show, and takes it out of them.
void LinearEstimator::follow_timing() {
    const auto& carriers = d_slot.dmrs_carriers();
    // Both DMRS types repeat after two of their carriers.
    const size_t count = carriers.size(), lag = carriers[2];
    Sample turn;
    for (size_t first = 0; first < d_estimates.size(); first += count)
        turn += dot(&d_estimates[first], &d_estimates[first + 2], count - 2);
    // The synchronizer puts a lone path a quarter of the prefix in.
    const double usual = -two_pi * d_slot.layout().max_delay / (4.0 * d_slot.fft_size());
    const double angle = usual + std::remainder(std::arg(turn) - usual * lag, two_pi) / lag;
    const std::complex<double> step = std::polar(1.0, angle);
    std::complex<double> value = 1;
    for (Sample& point : d_ramp)
        point = Sample(std::exchange(value, value * step));
    for (size_t first = 0; first < d_estimates.size(); first += count)
        for (size_t n = 0; n < count; ++n)
            d_estimates[first + n] *= std::conj(d_ramp[carriers[n]]);
}

float LinearEstimator::estimate(const Observation& frame, float noise, Span<Sample> taps) {
    const size_t carriers = d_slot.carriers();
    const size_t count = d_slot.dmrs_carriers().size();
    for (size_t index = 0; index < d_slot.dmrs_symbols().size(); ++index)
        d_slot.read_dmrs(index, &frame.grid[d_slot.dmrs_symbols()[index] * carriers],
                         &d_estimates[index * count]);
    if (d_timing == Timing::acquired)
        follow_timing();
    Sample* out = d_rows.data();
    for (size_t first = 0; first < d_estimates.size(); first += count) {
        const Sample *known = &d_estimates[first], *ramp = d_ramp.data();
        for (const auto& [from, to, share] : d_across_carriers)
            *out++ = (known[from] + share * (known[to] - known[from])) * *ramp++;
    }
    out = taps.data();
    for (const Blend blend : d_across_symbols) {
        const Sample *from = &d_rows[blend.from * carriers], *to = &d_rows[blend.to * carriers];
        for (size_t carrier = 0; carrier < carriers; ++carrier)
            *out++ = from[carrier] + blend.share * (to[carrier] - from[carrier]);
    }
    std::fill(out, taps.end(), Sample());
    if (d_slot.layout().antennas == 1)
        return noise * (1 + d_error_per_noise);
    // Among several antennas, one whose estimate is mostly noise must count for less.
    const float amplitude = d_slot.data_amplitude();
    const float power =
        moments(taps.data(), d_slot.cells()).energy / d_slot.cells() * amplitude * amplitude;
    const float signal_share = 1 - noise * d_error_per_noise / power;
    const float trust = std::fmin(std::fmax(signal_share / trusted_share, 0.05F), 1.0F);
    copy_scaled(taps.data(), trust, taps.data(), d_slot.cells());
    return noise * (1 + trust * d_error_per_noise);
}

} // namespace gr::zakotfs::ofdm
