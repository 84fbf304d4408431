#pragma once

#include "core/kernels/instruction_set.h"

#include <gnuradio/zakotfs/core/types.h>

#include <doctest/doctest.h>

#include <random>
#include <vector>

namespace gr::zakotfs::test {

template <class Body>
void with_each_instruction_set(const Body& body) {
    for (const std::string& name : instruction_sets()) {
        INFO("instruction set ", name);
        force_instruction_set(name);
        body();
    }
    force_instruction_set("");
}

inline std::vector<uint8_t> random_bytes(size_t count, unsigned seed) {
    std::mt19937 generator(seed);
    std::vector<uint8_t> bytes(count);
    for (uint8_t& byte : bytes)
        byte = static_cast<uint8_t>(generator());
    return bytes;
}

/// Circular Gaussian, of power 1.
inline std::vector<Sample> noise(size_t count, unsigned seed) {
    std::mt19937 generator(seed);
    std::normal_distribution<float> normal(0, std::sqrt(0.5F));
    std::vector<Sample> samples(count);
    for (Sample& sample : samples)
        sample = {normal(generator), normal(generator)};
    return samples;
}

/// NaN if either holds one, so that no bound on it passes.
inline float largest_difference(Span<const Sample> a, Span<const Sample> b) {
    REQUIRE(a.size() == b.size());
    float largest = 0;
    for (size_t n = 0; n < a.size() && !std::isnan(largest); ++n)
        largest = std::max(std::abs(a[n] - b[n]), largest);
    return largest;
}

} // namespace gr::zakotfs::test
