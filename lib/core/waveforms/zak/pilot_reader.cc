#include "core/waveforms/zak/pilot_reader.h"

#include "core/kernels/vector_kernels.h"
#include "core/waveforms/zak/dense_algebra.h"

namespace gr::zakotfs {

PilotReader::PilotReader(std::shared_ptr<const ZakFrame> frame) : d_frame(std::move(frame)) {
    const ZakFrame& zak = *d_frame;
    const size_t pilots = zak.pilot_rows.size(), period = zak.doppler_bins;
    // Pilot i sees the sum over m of h_eff[k, l + m N] exp(j 2 pi (l + m N) k_i / M N).
    std::vector<Sample> aliasing;
    for (size_t m = 0; m < pilots; ++m)
        for (const size_t row : zak.pilot_rows)
            aliasing.push_back(phasor(static_cast<double>(m * row) / zak.delay_bins));
    const std::vector<Sample> separation = damped_inverse(aliasing, pilots, pilots, 0);
    for (size_t tap = 0; tap < zak.read_dopplers.size(); ++tap)
        for (size_t i = 0; i < pilots; ++i) {
            const double lowest = zak.read_dopplers.first + static_cast<int>(tap % period);
            d_weights.push_back(separation[i * pilots + tap / period] / zak.pilot_amplitude *
                                phasor(-lowest * zak.pilot_rows[i] / zak.cells));
        }
    d_noise_gain = moments(d_weights.data(), d_weights.size()).energy / zak.read_dopplers.size();
}

void PilotReader::read(Span<const Sample> grid, int delay, float scale, Sample* row) const {
    const ZakFrame& zak = *d_frame;
    const size_t pilots = zak.pilot_rows.size(), period = zak.doppler_bins;
    std::fill_n(row, zak.read_dopplers.size(), Sample());
    for (size_t i = 0; i < pilots; ++i) {
        // Past the grid's edge the signal is quasi-periodic (equation 12).
        const int k = static_cast<int>(zak.pilot_rows[i]) + delay;
        const size_t inside = wrapped(k, zak.delay_bins);
        const double turns = (k - static_cast<double>(inside)) / zak.cells;
        size_t l = wrapped(static_cast<int>(zak.pilot_column) + zak.read_dopplers.first, period);
        for (size_t tap = 0; tap < zak.read_dopplers.size(); ++tap) {
            const Sample cell = grid[inside * period + l] * (turns == 0 ? 1 : phasor(turns * l));
            row[tap] += scale * d_weights[tap * pilots + i] * cell;
            l = l + 1 == period ? 0 : l + 1;
        }
    }
}

float PilotReader::estimate(const Observation& frame, float noise, Span<Sample> taps) {
    const ZakFrame& zak = *d_frame;
    std::fill(taps.begin(), taps.end(), Sample());
    for (int delay = zak.read_delays.first; delay <= zak.read_delays.last; ++delay)
        read(frame.grid, delay, 1, &taps[zak.tap_index(delay, zak.read_dopplers.first)]);
    const float error = noise * d_noise_gain * zak.read_delays.size() * zak.read_dopplers.size();
    return discount_error(zak, taps, error, noise);
}

float discount_error(const ZakFrame& frame, Span<Sample> taps, float error, float noise) {
    const float energy = moments(taps.data(), taps.size()).energy;
    const float trust = energy > 0 ? std::max(1 - error / energy, 0.05F) : 0;
    for (Sample& tap : taps)
        tap *= trust;
    return noise + trust * error * frame.data_amplitude * frame.data_amplitude;
}

} // namespace gr::zakotfs
