#pragma once

#include "core/waveforms/frugal_equalizer.h"
#include "core/waveforms/generic/gain_map.h"

namespace gr::zakotfs::generic {

/// The linear MMSE estimate of the symbols behind y = H (A s + p) + n, from all antennas at once.
/// Conjugate gradients solve it on the operators themselves, so A need not be orthogonal.
class JointEqualizer : public FrugalEqualizer {
public:
    /// A first pass may stop early, since feedback equalizes a failed frame in full.
    enum class Care { first_pass, full };

    JointEqualizer(SharedFrame frame, size_t antennas, Care care);

    void equalize(const Observation& frame, Span<const Sample> taps, float noise,
                  const Equalized& out) override;
    /// With a Gaussian prior for the symbols. The result is extrinsic to that prior.
    void equalize(const Observation& frame, Span<const Sample> taps, float noise,
                  Span<const Sample> means, float variance, const Equalized& out);

private:
    struct Antenna {
        PlanarRows gains;
        Tracks channel;
        AlignedVector<float> precisions;
    };
    enum Row { sent, received, matched, row_count };

    float set_channel(Antenna& antenna, Span<const Sample> taps, float noise);
    void add_matched(const Antenna& antenna);
    void finish_matched(Sample* symbols);
    float tolerance(Span<const float> variances) const;
    float solve(float variance, float tolerance);

    SharedFrame d_frame;
    Care d_care;
    Operators d_operators;
    GainMap d_map;
    std::vector<Antenna> d_antennas;
    PlanarRows d_rows;
    std::vector<float> d_energies;
    AlignedVector<Sample> d_chips, d_solution, d_residual, d_direction, d_image;
};

} // namespace gr::zakotfs::generic
