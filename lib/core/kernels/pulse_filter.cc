#include "core/kernels/pulse_filter.h"

#include "core/kernels/vector_kernels.h"

#include <cmath>

namespace gr::zakotfs {
namespace {

/// Symbols whose samples stay in the first-level cache.
constexpr size_t matched_at_once = 896;

} // namespace

PulseFilter::PulseFilter(const std::vector<float>& pulse, size_t factor, size_t most)
    : d_factor(factor), d_reach(pulse.size() / (2 * factor)), d_padded(most + 4 * d_reach),
      d_branch(factor *
               round_up(std::max(most / factor + 1, matched_at_once) + 2 * d_reach, lanes)) {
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
    const size_t pitch = d_branch.size() / d_factor;
    for (size_t done = 0; done < symbols.size(); done += matched_at_once) {
        const size_t count = std::min(matched_at_once, symbols.size() - done);
        deal(samples + done * d_factor, d_factor, d_branch.data(), pitch, count + 2 * d_reach);
        for (size_t offset = 0; offset < d_factor; ++offset) {
            const Phase& phase = d_phases[offset];
            filter(floats(&d_branch[offset * pitch + phase.first]), 2, phase.matching,
                   floats(&symbols[done]), 2 * count, offset > 0);
        }
    }
}

} // namespace gr::zakotfs
