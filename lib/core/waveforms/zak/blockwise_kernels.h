#pragma once

#include "core/kernels/planar.h"

namespace gr::zakotfs {

/// The one-tap MMSE equalizer of `count` bins, which also combines the antennas a:
///
///     x[i] = sum of w_a conj(H_a[i]) y_a[i] / (sum of w_a |H_a[i]|^2 + noise S[i])
///
/// `gains` holds H and `values` holds y, antenna after antenna, and x replaces the first antenna's
/// y. `spectrum` holds each S[i] twice. `count` is a multiple of `lanes`. Returns the sum of the
/// bins' mean square errors, for data of power 1.
float equalize_bins(const Sample* gains, Span<const float> weights, const float* spectrum,
                    float noise, Sample* values, size_t count);

} // namespace gr::zakotfs
