#pragma once

#include "core/waveforms/generic/operators.h"

namespace gr::zakotfs::generic {

/// The SNR over time and frequency. A channel that is well underspread is nearly diagonal
/// there, which gives each symbol's variance and an approximate inverse.
class GainMap {
public:
    explicit GainMap(SharedFrame frame);

    void clear();
    /// Adds one antenna, with the noise's precision at each chip.
    void add(const Tracks& channel, const float* precisions);
    /// Sets the variance of the symbols' prior, for the two calls below.
    void set_prior(float variance);
    /// The variance of each symbol's unbiased MMSE estimate.
    void symbol_variances(Span<float> variances);
    /// Multiplies by about (H^H W H + 1 / the data's power)^-1.
    void invert(Sample* chips);

private:
    double area_below(float time, float frequency) const;

    SharedFrame d_frame;
    size_t d_size, d_hop, d_blocks;
    Fft d_forward, d_inverse;
    float d_variance = 1;
    AlignedVector<float> d_window, d_snr, d_inverses;
    AlignedVector<Sample> d_padded, d_pieces, d_spectra;
    std::vector<double> d_areas; ///< summed from the first block and the lowest frequency
    std::vector<float> d_footprint_variances;
};

} // namespace gr::zakotfs::generic
