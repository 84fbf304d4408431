#include "core/channel/emulator.h"
#include "support.h"

namespace gr::zakotfs::test {
namespace {

std::vector<Sample> tone(size_t count, double cycles_a_sample, double delay = 0) {
    std::vector<Sample> samples(count);
    for (size_t n = 0; n < count; ++n)
        samples[n] = std::polar(1.0, two_pi * cycles_a_sample * (static_cast<double>(n) - delay));
    return samples;
}

/// Clear of the filters' edges.
Span<const Sample> middle(const std::vector<Sample>& samples) { return {&samples.at(200), 500}; }

} // namespace

TEST_CASE("a resampled tone keeps its frequency and phase") {
    with_each_instruction_set([] {
        for (const double ratio : {0.51, 1.00005, 3.0}) {
            CAPTURE(ratio);
            Resampler resampler(1e6, ratio * 1e6, 300e3);
            const std::vector<Sample> in = tone(2000, 0.1), expected = tone(1000, 0.1 / ratio);
            std::vector<Sample> out;
            resampler.process(in, out);
            resampler.flush(out);
            CHECK(largest_difference(middle(out), middle(expected)) < 3e-3);
        }
    });
}

TEST_CASE("a path delays and shifts a tone, however the input is cut") {
    ChannelConfig config;
    config.paths[0].nominal = {1, 2.5 / config.sample_rate, 1e-3 * config.sample_rate};
    const std::vector<Sample> in = tone(1000, 0.1), expected = tone(1000, 0.101, 2.5);
    with_each_instruction_set([&] {
        for (const size_t cut : {1, 8, 1000}) {
            Emulator emulator(config);
            std::vector<Sample> out;
            for (size_t start = 0; start < in.size(); start += cut)
                emulator.process({&in[start], cut}, out);
            emulator.flush(out);
            CHECK(largest_difference(middle(out), middle(expected)) < 3e-3);
        }
    });
}

} // namespace gr::zakotfs::test
