#pragma once

#include "core/kernels/band_matrix.h"
#include "core/waveforms/zak/frame.h"

#include <optional>

namespace gr::zakotfs {

/// The twisted convolution with h_eff (arXiv 2601.15602, equation 25) as a cyclic banded matrix.
/// In time it has one diagonal for each delay tap; in frequency, one for each Doppler tap.
class FoldedChannel {
public:
    enum class Domain { time, frequency };

    /// `knot_spacing` divides M N.
    FoldedChannel(std::shared_ptr<const ZakFrame> frame, Domain domain, size_t knot_spacing);

    /// Whether so many knots suffice for diagonals that are made of the taps in `across`.
    static bool is_smooth(BinRange across, size_t knots);

    Domain domain() const { return d_domain; }
    /// The diagonal of one delay, or of one Doppler shift, at every knot. They hold until the next
    /// call, and continue periodically for one knot before and two after.
    const Sample* knots(Span<const Sample> taps, int diagonal);
    /// Makes the matrix from the taps in both ranges: all M N columns, or only those at the knots
    /// if that is its size. The caller may edit it, and then wraps it.
    void build(Span<const Sample> taps, BinRange delays, BinRange dopplers, BandMatrix& matrix);

    /// The unitary maps between the M N time samples and this domain. In time they only copy.
    void from_time(const Sample* samples, Sample* values) const;
    void to_time(const Sample* values, Sample* samples) const;

private:
    const Sample* sample(Span<const Sample> taps, int diagonal, BinRange across, bool coarse);

    std::shared_ptr<const ZakFrame> d_frame;
    Domain d_domain;
    size_t d_knots;
    Fft d_forward; ///< unitary
    Fft d_inverse; ///< likewise
    Fft d_coarse;
    AlignedVector<Sample> d_spectrum;
    AlignedVector<Sample> d_values;
};

} // namespace gr::zakotfs
