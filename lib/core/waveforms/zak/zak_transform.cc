#include "core/waveforms/zak/zak_transform.h"

#include <cmath>

namespace gr::zakotfs {

ZakTransform::ZakTransform(size_t delay_bins, size_t doppler_bins)
    : forward(doppler_bins, Fft::Direction::forward, delay_bins, {delay_bins, 1}, {1, doppler_bins},
              1 / std::sqrt(static_cast<float>(doppler_bins))),
      inverse(doppler_bins, Fft::Direction::inverse, delay_bins, {1, doppler_bins}, {delay_bins, 1},
              1 / std::sqrt(static_cast<float>(doppler_bins))) {}

} // namespace gr::zakotfs
