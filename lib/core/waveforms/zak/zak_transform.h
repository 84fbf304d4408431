#pragma once

#include "core/kernels/fft.h"

namespace gr::zakotfs {

/// The unitary discrete Zak transform, M FFTs of length N:
/// grid[k N + l] = sum over q of samples[k + q M] exp(-j 2 pi q l / N) / sqrt(N).
struct ZakTransform {
    ZakTransform(size_t delay_bins, size_t doppler_bins);

    Fft forward; ///< samples to grid
    Fft inverse;
};

} // namespace gr::zakotfs
