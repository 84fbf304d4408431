#pragma once

#include "core/waveforms/ofdm/priors.h"

namespace gr::zakotfs::ofdm {

/// A Doppler spectrum that is learned from one slot, by sparse Bayesian learning: each of its
/// lines gains or loses power as the slot shows more or less there than the spectrum expected.
class DopplerSpectrum {
public:
    static constexpr size_t most_modes = 16;

    DopplerSpectrum(const Slot& slot, const Prior& start);

    size_t lines() const { return d_start.size(); }
    /// Sets the lines' `powers` for a channel of `power` whose correlation over one FFT is
    /// `prefix_match`. Returns the power of the ICI that they cause.
    float begin(float power, Sample prefix_match, Span<float> powers) const;
    /// Writes the channel's course over the slot as a sum of modes, whose coefficients are
    /// independent and of variance 1. Modes with less energy than `least` are left out.
    void factor(Span<const float> powers, float least);

    size_t modes() const { return d_energies.size(); }
    float energy(size_t mode) const { return d_energies[mode]; }
    /// A mode's value at each symbol's gain, and after them at each symbol's slope.
    const Sample* course(size_t mode) const { return &d_courses[mode * d_points]; }

    /// Adds to the evidence on a pair of modes: the `product` of their estimated coefficients, the
    /// second conjugated, and the value that the spectrum `expected` of it.
    void observe(size_t first, size_t second, Sample product, Sample expected);
    /// One fixed-point step towards the likeliest powers, from all that was observed.
    void learn(float power, Span<float> powers) const;

private:
    size_t d_points;
    std::vector<float> d_start;
    std::vector<double> d_cycles;    ///< that each line turns by in one FFT
    std::vector<Sample> d_responses; ///< points x lines
    std::vector<Sample> d_residue;   ///< likewise, scaled, and less the modes found so far
    std::vector<float> d_energies;
    std::vector<Sample> d_courses;  ///< modes x points
    std::vector<Sample> d_mixtures; ///< modes x lines, orthonormal
    std::vector<Sample> d_products; ///< modes x modes
    std::vector<Sample> d_expected;
};

} // namespace gr::zakotfs::ofdm
