#include "radio_levels.h"

#include <volk/volk.h>

#include <algorithm>
#include <cmath>

namespace gr::zakotfs {

RadioLevels measure_radio_levels(const gr_complex* samples, size_t count, float limit) {
    RadioLevels levels;
    if (count == 0)
        return levels;
    uint32_t strongest = 0;
    volk_32fc_index_max_32u(&strongest, const_cast<gr_complex*>(samples), count);
    levels.peak = std::abs(samples[strongest]);
    if (levels.peak > limit)
        levels.clipped = std::count_if(samples, samples + count, [limit](gr_complex sample) {
            return std::abs(sample.real()) > limit || std::abs(sample.imag()) > limit;
        });
    return levels;
}

long radio_buffer_samples(double seconds, double sample_rate) {
    constexpr double page = 4096, fewest = 1 << 14, most = 1 << 23;
    return std::lround(page * std::ceil(std::clamp(seconds * sample_rate, fewest, most) / page));
}

} // namespace gr::zakotfs
