#pragma once

#include "core/waveforms/zak/sampled_pulse.h"

#include <vector>

namespace gr::zakotfs {

/// One axis of the separable pulse w_tx = W1(tau) W2(nu), of unit energy, in units of bins.
class Pulse {
public:
    /// An `alpha` of 0 is the paper's.
    Pulse(PulseShape shape, double roll_off, double alpha = 0, const PulseSamples& samples = {});
    static Pulse of_delay(const ZakConfig& zak);
    static Pulse of_doppler(const ZakConfig& zak);

    /// The pulse at `bins` from its centre: W1(bins / B) / sqrt(B), or W2(bins / T) / sqrt(T).
    double operator()(double bins) const;
    /// Its Fourier transform at `position` x B, or x T: the spectrum w1, or the time window w2.
    double dual(double position) const;
    /// The position past which `dual` counts as zero.
    double dual_reach() const;
    /// The width past which `dual` stays 20 dB under its peak.
    double occupied() const;
    /// Bins on each side that hold all but -50 dB of the energy; at most 64, which cuts sinc.
    int reach() const;
    /// Whether it falls off as slowly as sinc, so that its dual has sharp edges.
    bool has_long_tails() const;
    /// The pulse from -reach to reach, at `per_bin` points for each bin.
    std::vector<float> sampled(int per_bin, int reach) const;

private:
    PulseShape d_shape;
    double d_roll_off;
    double d_alpha;
    double d_omega; ///< gives the Gauss-sinc pulse unit energy
    std::optional<SampledPulse> d_samples;
};

/// The time window w2 at the pulse positions n / B that it reaches, with the frame's centre at 0.
struct TimeWindow {
    explicit TimeWindow(const ZakConfig& zak);

    int first; ///< the position n of weights[0]
    std::vector<float> weights;
};

/// The fewest guard bins at which a frame's two neighbours leak less than -35 dB into it.
int shortest_guard(const ZakConfig& zak, int delay_spread_bins);

} // namespace gr::zakotfs
