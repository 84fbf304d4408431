#pragma once

#include "core/waveforms/ofdm/planes.h"

#include <functional>
#include <vector>

namespace gr::zakotfs::ofdm {

/// A power spectrum over delay or over Doppler, as lines close enough to stand for a continuum.
struct Prior {
    struct Line {
        double place; ///< s or Hz
        double power; ///< these sum to 1
    };
    std::vector<Line> lines;
    /// The evidence, in nats, by which this prior must beat the first of its list.
    float handicap = 0;
};

/// What a path of gain 1 at a delay or Doppler shift gives at each of some points.
struct Response {
    size_t points;
    std::function<std::complex<double>(size_t point, double place)> at;
};

/// The Karhunen-Loève modes of a prior along one axis, as the observed points show them.
struct Eigenbasis {
    std::vector<float> powers;     ///< of each mode's coefficient, for a channel of power 1
    std::vector<Sample> analysis;  ///< modes x observed points; orthonormal rows
    std::vector<Sample> synthesis; ///< modes x wanted points; the MMSE prediction
};

/// Leaves out the modes that are 60 dB or more below the total power.
Eigenbasis eigenbasis(const Prior& prior, const Response& observed, const Response& wanted);

/// Finds the modes anew when the observed points come to differ in noise. `overlap` holds the
/// weighted inner products of the old modes. The new analysis is `to_analysis` x the weighted old
/// one, and the new synthesis (wanted points x modes) the old one x `to_synthesis`.
void rotate_modes(Span<const float> powers, Planes overlap, float* new_powers, Planes to_analysis,
                  Planes to_synthesis);

} // namespace gr::zakotfs::ofdm
