#pragma once

#include "radio.h"

#include <random>
#include <vector>

namespace gr::zakotfs::sim {

/// Turns what is on the air into the samples that the receiver's converter gives.
class FrontEnd {
public:
    FrontEnd(Radio& radio, size_t largest_count);

    /// The air time at which the receiver takes its sample `index`.
    double time_of(int64_t index, double rate) const;
    /// The first sample that is taken at or after `time`.
    int64_t index_at(double time, double rate) const;

    /// Samples `first` to `first + count`. False if the air has already forgotten them.
    bool listen(int64_t first, size_t count, double rate, Word* words);

    /// Seconds by which a sample must be past before it is known: more than the interpolator sees.
    static constexpr double look_ahead = 2e-3;

private:
    void add_emission(const Emission& emission, double start, size_t count, double rate);
    void interpolate(double position, double step, int64_t available, size_t count);
    void add_noise(size_t count, double deviation);

    Radio& d_radio;
    const double d_stretch;
    uint64_t d_first_emission = 0; ///< those before it have ended
    std::mt19937_64 d_random;
    std::vector<Sample> d_gaussians;
    std::vector<float> d_kernel;
    std::vector<Sample> d_sent, d_resampled, d_sum;
};

} // namespace gr::zakotfs::sim
