#pragma once

#include <gnuradio/zakotfs/core/types.h>

#include <cmath>
#include <vector>

namespace gr::zakotfs {

/// Sums the logarithms of factors of 1 or more. For speed it multiplies them until overflow is
/// near.
class LogSum {
public:
    void add(double factor) {
        d_product *= factor;
        if (d_product > 1e200) {
            d_bits += std::log2(d_product);
            d_product = 1;
        }
    }
    double bits() const { return d_bits + std::log2(d_product); }

private:
    double d_product = 1;
    double d_bits = 0;
};

/// The mean of log2(1 + SNR |H(t, f)|^2) over a frame's time and band, with H as in arXiv
/// 2601.15602, equation 8. This is the capacity with uniform power and a channel known at the
/// receiver. With several antennas, |H|^2 is summed over them.
class CapacityMeter {
public:
    CapacityMeter(double duration, double bandwidth)
        : d_duration(duration), d_bandwidth(bandwidth) {}

    /// bit/s/Hz. Time counts from the frame's start. All antennas' paths have the same delays.
    float measure(Span<const std::vector<Path>> antennas, double snr);

private:
    void tabulate_delays(Span<const Path> paths);
    void add_powers(size_t first, size_t paths);

    double d_duration;
    double d_bandwidth;
    size_t d_frequencies = 0;
    std::vector<double> d_delays;
    std::vector<float> d_cosines, d_sines; ///< of each delay, at each frequency
    std::vector<float> d_real, d_imag;
    std::vector<double> d_powers;
    std::vector<Sample> d_gains, d_turns;
};

} // namespace gr::zakotfs
