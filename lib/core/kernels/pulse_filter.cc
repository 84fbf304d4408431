#include "core/kernels/pulse_filter.h"

#include "core/kernels/vector_kernels.h"

#include <cmath>

namespace gr::zakotfs {

PulseFilter::PulseFilter(const std::vector<float>& pulse, size_t factor, size_t most)
    : d_factor(factor), d_reach(pulse.size() / (2 * factor)), d_padded(most + 4 * d_reach),
      d_branch(most + 2 * d_reach) {
    for (size_t offset = 0; offset < factor; ++offset) {
        Phase phase{0, {}, {}};
        for (size_t tap = offset; tap < pulse.size(); tap += factor) {
            if (phase.shaping.empty() && std::abs(pulse[tap]) < 1e-7F)
                ++phase.first;
            else
                phase.shaping.push_back(pulse[tap]);
        }
        while (!phase.shaping.empty() && std::abs(phase.shaping.back()) < 1e-7F)
            phase.shaping.pop_back();
        for (const float tap : phase.shaping)
            phase.matching.push_back(tap / static_cast<float>(factor));
        std::reverse(phase.shaping.begin(), phase.shaping.end());
        d_phases.push_back(std::move(phase));
    }
}

void PulseFilter::shape(Span<const Sample> symbols, Sample* samples) {
    const size_t margin = 2 * d_reach, count = symbols.size() + margin;
    std::fill_n(std::copy(symbols.begin(), symbols.end(), &d_padded[margin]), margin, Sample());
    for (size_t offset = 0; offset < d_factor; ++offset) {
        const Phase& phase = d_phases[offset];
        const size_t start = margin + 1 - phase.first - phase.shaping.size();
        filter(floats(&d_padded[start]), 2, phase.shaping, floats(d_branch.data()), 2 * count);
        for (size_t n = 0; n < count; ++n)
            samples[n * d_factor + offset] = d_branch[n];
    }
}

void PulseFilter::match(const Sample* samples, Span<Sample> symbols) {
    const size_t count = symbols.size() + 2 * d_reach;
    for (size_t offset = 0; offset < d_factor; ++offset) {
        const Phase& phase = d_phases[offset];
        const size_t vectorized = d_factor == 2 ? count - 1 : 0;
        take_every_second(samples + offset, d_branch.data(), vectorized);
        for (size_t n = vectorized; n < count; ++n)
            d_branch[n] = samples[n * d_factor + offset];
        filter(floats(d_branch.data() + phase.first), 2, phase.matching, floats(symbols.data()),
               2 * symbols.size(), offset > 0);
    }
}

} // namespace gr::zakotfs
