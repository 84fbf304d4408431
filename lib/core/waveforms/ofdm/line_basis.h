#pragma once

#include "core/waveforms/ofdm/eigenbasis.h"

namespace gr::zakotfs::ofdm {

/// The approximate Karhunen-Loève modes of a line spectrum whose powers change from call to call.
/// It does for one slot what `eigenbasis` does at set-up, in a few microseconds.
class LineBasis {
public:
    LineBasis(const Prior& grid, const Response& response, size_t most_modes);

    size_t points() const { return d_left.size(); }
    size_t lines() const { return d_roots.size(); }
    size_t most_modes() const { return d_most_modes; }

    /// Writes the channel along this axis as a sum of modes, whose coefficients are independent
    /// and of variance 1. It stops when less energy than `least` is left, and returns the total.
    float factor(Span<const float> powers, float least);

    size_t modes() const { return d_energies.size(); }
    float energy(size_t mode) const { return d_energies[mode]; }
    /// Modes x points.
    Planes shapes() { return d_shapes.at(); }
    /// Modes x lines, orthonormal: each mode's share in each line's normalized amplitude.
    Planes shares() { return d_shares.at(); }

private:
    void adopt_direction();

    size_t d_most_modes;
    PlaneMatrix d_by_line;      ///< the responses, lines x points
    PlaneMatrix d_by_point;     ///< their adjoint
    std::vector<float> d_roots; ///< of the lines' powers
    std::vector<float> d_left;  ///< each point's energy that the modes so far do not explain
    std::vector<float> d_energies;
    std::vector<Sample> d_directions; ///< `shares`, interleaved
    PlaneMatrix d_shapes;
    PlaneMatrix d_shares;
    PlaneMatrix d_row;
};

} // namespace gr::zakotfs::ofdm
