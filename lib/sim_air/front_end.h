#pragma once

#include "chain.h"
#include "low_pass.h"
#include "path.h"

#include <map>
#include <vector>

namespace gr::zakotfs::sim {

/// Turns what is on the air into the samples that the receiver's converter gives.
class FrontEnd {
public:
    /// `switched_on` is the air time from which the path's clock offset adds up.
    FrontEnd(Air& air, const Path& path, const Chain& rx, double switched_on, size_t largest_count);

    /// The air time at which the receiver takes its sample `index`.
    double time_of(int64_t index, double rate) const;
    /// The first sample that is taken at or after `time`.
    int64_t index_at(double time, double rate) const;

    /// Samples `first` to `first + count`. False if the air has already forgotten them.
    bool listen(int64_t first, size_t count, double rate, Word* words);

    /// A sample is available only this many seconds after its time, which covers the interpolator's
    /// reach.
    static constexpr double look_ahead = 2e-3;

private:
    /// A part of an emission, whose samples are in d_sent from its `position` on.
    using Piece = Emission;

    bool copy_pieces(double start, double end, double rate);
    void add_piece(const Piece& piece, double start, size_t count, double rate);
    const LowPass& low_pass(double narrowing);
    void fade(double start, size_t count, double rate);
    void add_noise(size_t count, double deviation);

    Air& d_air;
    const Path& d_path;
    const Chain& d_rx;
    const double d_switched_on, d_stretch;
    uint64_t d_first_emission = 0; ///< those before it have ended
    uint64_t d_noise_state = 0;
    std::vector<Sample> d_gaussians;
    std::vector<std::pair<double, double>> d_rays; ///< Doppler shift in Hz, and phase in turns
    std::map<int64_t, LowPass> d_low_passes;
    std::vector<Piece> d_pieces;
    std::vector<Sample> d_sent, d_padded, d_resampled, d_sum;
};

} // namespace gr::zakotfs::sim
