#pragma once

#include <gnuradio/zakotfs/core/types.h>

#include <array>

namespace gr::zakotfs {

// Each sample goes through the same vector operations wherever it lies in a call, so that results
// do not depend on how a stream is cut.

/// Samples that the path kernel computes together.
inline constexpr size_t path_tile = 64;

/// One path, ready for the kernel.
struct PathTerm {
    const float* taps; ///< tap k weighs the input `reach` - k samples back
    size_t tap_count;
    size_t reach;
    const float* ramp;          ///< the Doppler phasor across a tile: real parts, then imaginary
    size_t ramp_stride;         ///< from one tile's ramp to the next, which is 0 for a shift
    std::complex<double> start; ///< gain x phasor at the next tile's first sample
    std::complex<double> step;  ///< the phasor over a whole tile
};

/// Steps each `start` over `skipped` tiles, then sums the terms over `tiles` tiles.
void sum_paths(Span<PathTerm> terms, const float* real, const float* imag, size_t skipped,
               size_t tiles, Sample* out);

inline constexpr size_t most_rays = 64;

/// A sum of sinusoids of total power 1: out[k] is the sum over `count` rays of exp(j (phase + k
/// step)) / sqrt(count). Angles are in units of 2^-32 cycles, and both arrays hold `most_rays`
/// values.
void sum_rays(const uint32_t* phases, const uint32_t* steps, size_t count,
              Span<std::complex<double>> out);

/// Fills the ramps of `tiles` tiles with the cubic through the four nearest knots. Knot n lies at
/// sample (n - 1) x `spacing`, which is a power of two.
void interpolate_ramps(const std::complex<double>* knots, size_t spacing, size_t tiles,
                       float* ramps);

/// Rapp's amplifier of smoothness 2. It may change `lanes` values past `count`.
void compress(float* real, float* imag, size_t count, float saturation_power);

/// An amplifier's log gain and phase, as polynomials in x = ln(input power / saturation power) -
/// `centre`, highest power first. The gain is constant below x = -`reach`, and the output amplitude
/// above x = `reach`.
struct PolynomialCurve {
    static constexpr size_t terms = 10;
    float centre, reach;
    std::array<float, terms> log_gain, cycles;
};
/// The polynomial amplifier. It may change `lanes` values past `count`.
void bend(float* real, float* imag, size_t count, float saturation_power,
          const PolynomialCurve& curve);

/// Rotates each sample by its phase, in units of 2^-32 cycles. It may read `lanes` phases past the
/// end.
void turn_samples(Span<Sample> samples, const uint32_t* phases);

/// Adds the complex Gaussians number first, first + 1, ... of the sequence that `key` selects.
void add_gaussian(Span<Sample> samples, uint64_t key, uint64_t first, float deviation);

/// I' = i_from_i I + dc, and Q' = q_from_i I + q_from_q Q.
struct IqMap {
    float i_from_i, q_from_i, q_from_q, dc;
};
void map_iq(Span<Sample> samples, const IqMap& map);

} // namespace gr::zakotfs
