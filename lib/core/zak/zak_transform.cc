#include "core/zak/zak_transform.h"

#include "core/kernels/vector_kernels.h"

#include <cmath>

namespace gr::zakotfs {

ZakTransform::ZakTransform(size_t delay_bins, size_t doppler_bins)
    : d_cells(delay_bins * doppler_bins), d_scale(1 / std::sqrt(static_cast<float>(doppler_bins))),
      d_forward(doppler_bins, Fft::Direction::forward, delay_bins, {delay_bins, 1},
                {1, doppler_bins}),
      d_inverse(doppler_bins, Fft::Direction::inverse, delay_bins, {1, doppler_bins},
                {delay_bins, 1}) {}

void ZakTransform::forward(const Sample* samples, Sample* grid) const {
    d_forward(samples, grid);
    normalize(grid);
}

void ZakTransform::inverse(const Sample* grid, Sample* samples) const {
    d_inverse(grid, samples);
    normalize(samples);
}

void ZakTransform::normalize(Sample* values) const {
    float* parts = floats(values);
    for (size_t i = 0; i < 2 * d_cells; ++i)
        parts[i] *= d_scale;
}

} // namespace gr::zakotfs
