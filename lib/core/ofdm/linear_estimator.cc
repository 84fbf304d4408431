#include "core/ofdm/linear_estimator.h"

#include <algorithm>

namespace gr::zakotfs::ofdm {

LinearEstimator::LinearEstimator(const Slot& slot)
    : d_slot(slot), d_across_carriers(blends(slot.dmrs_carriers(), slot.carriers())),
      d_across_symbols(blends(slot.dmrs_symbols(), slot.symbols())),
      d_error_per_noise(noise_gain(d_across_carriers) * noise_gain(d_across_symbols) *
                        slot.data_amplitude() * slot.data_amplitude() / slot.dmrs_energy()),
      d_estimates(slot.dmrs_carriers().size()),
      d_rows(slot.dmrs_symbols().size() * slot.carriers()) {}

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

float LinearEstimator::estimate(const Observation& frame, float noise, Span<Sample> taps) {
    const size_t carriers = d_slot.carriers();
    Sample* out = d_rows.data();
    for (size_t index = 0; index < d_slot.dmrs_symbols().size(); ++index) {
        d_slot.read_dmrs(index, &frame.grid[d_slot.dmrs_symbols()[index] * carriers],
                         d_estimates.data());
        for (const auto& [from, to, share] : d_across_carriers)
            *out++ = d_estimates[from] + share * (d_estimates[to] - d_estimates[from]);
    }
    out = taps.data();
    for (const Blend blend : d_across_symbols) {
        const Sample *from = &d_rows[blend.from * carriers], *to = &d_rows[blend.to * carriers];
        for (size_t carrier = 0; carrier < carriers; ++carrier)
            *out++ = from[carrier] + blend.share * (to[carrier] - from[carrier]);
    }
    std::fill(out, taps.end(), Sample());
    return noise * (1 + d_error_per_noise);
}

} // namespace gr::zakotfs::ofdm
