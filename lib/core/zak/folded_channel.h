#pragma once

#include "core/kernels/band_matrix.h"
#include "core/zak/frame.h"

#include <optional>

namespace gr::zakotfs {

/// The twisted convolution with h_eff (arXiv 2601.15602, equation 25) as a cyclic banded matrix.
/// In time it has one diagonal for each delay tap; in frequency, one for each Doppler tap.
class FoldedChannel {
public:
    enum class Domain { time, frequency };

    FoldedChannel(std::shared_ptr<const ZakFrame> frame, Domain domain);

    Domain domain() const { return d_domain; }
    /// Makes the matrix from the taps in both ranges. The caller may edit it, then wraps it.
    const BandMatrix& build(Span<const Sample> taps, BinRange delays, BinRange dopplers);
    const BandMatrix& matrix() const { return d_matrix; }

    /// The unitary maps between the M N time samples and this domain. In time they only copy.
    void from_time(const Sample* samples, Sample* values) const;
    void to_time(const Sample* values, Sample* samples) const;

private:
    void synthesize(BinRange harmonics, Planar diagonal);
    void transform(const Fft& fft, const Sample* in, Sample* out) const;

    std::shared_ptr<const ZakFrame> d_frame;
    Domain d_domain;
    BandMatrix d_matrix;
    Fft d_forward;
    Fft d_inverse;
    std::optional<Fft> d_coarse; ///< for diagonals smooth enough to interpolate
    std::vector<Sample> d_coefficients;
    AlignedVector<Sample> d_spectrum;
    AlignedVector<Sample> d_values;
};

} // namespace gr::zakotfs
