#pragma once

#include "core/kernels/fft.h"
#include "core/kernels/planar.h"

namespace gr::zakotfs {

/// The receiver's channel filter, the same for every waveform. It rejects adjacent-channel
/// interference, called a neighbour here. A fixed filter would cost time on every sample, and would
/// cut CP-OFDM's side lobes, which limits its SINR to about 25 dB. So this one runs only where a
/// neighbour is measured, and zeroes only the bins of a short-time spectrum that the neighbour
/// fills.
class ChannelFilter {
public:
    /// Samples that `apply` reads on each side of its span.
    static constexpr size_t margin = 64;

    /// Two-sided widths, as shares of the sample rate.
    struct Bands {
        double kept;    ///< passes untouched
        double skirts;  ///< may hold our signal, so only what is far stronger is removed from it
        double ignored; ///< the band that `power_beside` leaves out
    };

    /// Spans hold up to `most` samples.
    ChannelFilter(const Bands& bands, size_t samples_per_chip, size_t most);

    /// The share of white noise's power that `power_beside` sees.
    float share_beside() const { return d_share_beside; }
    /// The mean power outside the ignored band around 0 Hz, from a sparse sample of it.
    float power_beside(Span<const Sample> samples) const;
    /// A filtered copy, valid until the next call. The band lies around `centre`, in cycles a
    /// sample.
    const Sample* apply(Span<const Sample> samples, double centre);

private:
    void filter_block(const Sample* in, int centre_bin, Sample* out);

    size_t d_block;
    int d_kept_bins;                  ///< on each side of the centre
    AlignedVector<float> d_high_pass; ///< each tap twice, for interleaved samples
    float d_share_beside = 0;
    AlignedVector<float> d_window; ///< likewise
    AlignedVector<float> d_taper;  ///< likewise: the rise over one margin, then the fall
    std::vector<float> d_exposed;  ///< each bin's weight against the limit, over three periods
    Fft d_forward;
    Fft d_inverse;
    AlignedVector<Sample> d_padded, d_filtered, d_samples, d_spectrum;
};

} // namespace gr::zakotfs
