#pragma once

#include "core/kernels/fft.h"

namespace gr::zakotfs {

/// The unitary discrete Zak transform, M FFTs of length N:
/// grid[k N + l] = sum over q of samples[k + q M] exp(-j 2 pi q l / N) / sqrt(N).
class ZakTransform {
public:
    ZakTransform(size_t delay_bins, size_t doppler_bins);

    void forward(const Sample* samples, Sample* grid) const;
    void inverse(const Sample* grid, Sample* samples) const;

private:
    void normalize(Sample* values) const;

    size_t d_cells;
    float d_scale;
    Fft d_forward;
    Fft d_inverse;
};

} // namespace gr::zakotfs
