#include "core/zak/pilot_reader.h"

#include "core/kernels/vector_kernels.h"

#include <Eigen/LU>

namespace gr::zakotfs {

PilotReader::PilotReader(std::shared_ptr<const ZakFrame> frame) : d_frame(std::move(frame)) {
    const ZakFrame& zak = *d_frame;
    const int pilots = static_cast<int>(zak.pilot_rows.size());
    const int period = static_cast<int>(zak.doppler_bins), count = pilots * period;
    d_dopplers = {-count / 2, count - 1 - count / 2};

    // Pilot i sees the sum over m of h_eff[k, l + m N] exp(j 2 pi (l + m N) k_i / M N).
    Eigen::MatrixXcd aliasing(pilots, pilots);
    for (int i = 0; i < pilots; ++i)
        for (int m = 0; m < pilots; ++m)
            aliasing(i, m) = phasor(static_cast<double>(m * zak.pilot_rows[i]) / zak.delay_bins);
    const Eigen::MatrixXcd separation = aliasing.inverse();
    for (int tap = 0; tap < count; ++tap)
        for (int i = 0; i < pilots; ++i) {
            const double lowest = d_dopplers.first + tap % period;
            d_weights.push_back(Sample(separation(tap / period, i)) / zak.pilot_amplitude *
                                phasor(-lowest * zak.pilot_rows[i] / zak.cells));
        }
}

float PilotReader::estimate(const Observation& frame, float noise, Span<Sample> taps) {
    const ZakFrame& zak = *d_frame;
    const size_t pilots = zak.pilot_rows.size(), period = zak.doppler_bins;
    std::fill(taps.begin(), taps.end(), Sample());
    for (int delay = zak.read_delays.first; delay <= zak.read_delays.last; ++delay) {
        Sample* row = &taps[zak.tap_index(delay, d_dopplers.first)];
        for (size_t i = 0; i < pilots; ++i) {
            const Sample* cells = &frame.grid[(zak.pilot_rows[i] + delay) * period];
            size_t l = wrapped(static_cast<ptrdiff_t>(zak.pilot_column) + d_dopplers.first, period);
            for (size_t tap = 0; tap < d_dopplers.size(); ++tap) {
                row[tap] += d_weights[tap * pilots + i] * cells[l];
                l = l + 1 == period ? 0 : l + 1;
            }
        }
    }
    const float noise_gain = moments(d_weights.data(), d_weights.size()).energy;
    return discount_error(zak, taps, noise * noise_gain * zak.read_delays.size(), noise);
}

float discount_error(const ZakFrame& frame, Span<Sample> taps, float error, float noise) {
    const float energy = moments(taps.data(), taps.size()).energy;
    const float trust = energy > 0 ? std::max(1 - error / energy, 0.05F) : 0;
    for (Sample& tap : taps)
        tap *= trust;
    return noise + trust * error * frame.data_amplitude * frame.data_amplitude;
}

} // namespace gr::zakotfs
