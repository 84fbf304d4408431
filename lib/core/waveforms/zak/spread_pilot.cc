#include "core/waveforms/zak/spread_pilot.h"

#include "core/kernels/vector_kernels.h"
#include "core/require.h"
#include "core/waveforms/zak/pilot_reader.h"

#include <numeric>

namespace gr::zakotfs {

AlignedVector<Sample> spread_pilot(size_t delay_bins, size_t doppler_bins, int slope) {
    const uint64_t cells = delay_bins * doppler_bins, rate = slope;
    require(slope > 0 && std::gcd(2 * rate, cells) == 1 &&
                std::gcd(delay_bins, doppler_bins) == 1 &&
                std::gcd(4 * rate * rate - 1, doppler_bins) == 1,
            "a spread pilot needs a grid of two odd primes, and a slope that suits them");
    // In time, the twisted convolution multiplies by the chirp's transform and then convolves with
    // the chirp itself.
    AlignedVector<Sample> chirp(cells), response(cells), pulsone(cells), spectrum(cells);
    for (uint64_t n = 0; n < cells; ++n)
        chirp[n] = phasor(static_cast<double>(n * n % cells * rate % cells) / cells);
    const Fft forward(cells, Fft::Direction::forward), inverse(cells, Fft::Direction::inverse);
    forward(chirp.data(), response.data());
    for (size_t q = 0; q < doppler_bins; ++q) {
        const size_t n = delay_bins / 2 + q * delay_bins, column = doppler_bins / 2;
        pulsone[n] = response[n] * phasor(static_cast<double>(q * column) / doppler_bins);
    }
    forward(pulsone.data(), spectrum.data());
    for (size_t f = 0; f < cells; ++f)
        spectrum[f] *= response[f];
    inverse(spectrum.data(), pulsone.data());
    for (Sample& sample : pulsone)
        sample /= std::abs(sample);
    return pulsone;
}

SpreadReader::SpreadReader(std::shared_ptr<const ZakFrame> frame)
    : d_frame(std::move(frame)), d_fft(d_frame->cells, Fft::Direction::forward),
      d_matched(1, d_frame->cells), d_samples(d_frame->cells), d_product(d_frame->cells),
      d_spectrum(d_frame->cells) {
    const float energy = moments(d_frame->pilot_samples.data(), d_frame->cells).energy;
    for (size_t n = 0; n < d_frame->cells; ++n)
        d_matched[0].set(n, std::conj(d_frame->pilot_samples[n]) / energy);
}

float SpreadReader::estimate(const Observation& frame, float noise, Span<Sample> taps) {
    const ZakFrame& zak = *d_frame;
    zak.transform.inverse(frame.grid.data(), d_samples.data());
    std::fill(taps.begin(), taps.end(), Sample());
    for (int k = zak.read_delays.first; k <= zak.read_delays.last; ++k) {
        const Sample* samples = d_samples.data();
        std::rotate_copy(samples, samples + wrapped(k, zak.cells), samples + zak.cells,
                         d_product.data());
        multiply(d_product.data(), 0, 1, d_matched[0], d_product.data(), zak.cells);
        d_fft(d_product.data(), d_spectrum.data());
        for (int l = zak.read_dopplers.first; l <= zak.read_dopplers.last; ++l)
            taps[zak.tap_index(k, l)] = d_spectrum[wrapped(l, zak.cells)];
    }
    const float data_share = zak.data_amplitude * zak.data_amplitude;
    const float total = moments(d_samples.data(), zak.cells).energy / zak.cells;
    const float disturbance = noise + data_share * std::max(total - noise, 0.0F);
    const float error = disturbance * zak.read_delays.size() * zak.read_dopplers.size() /
                        ((1 - data_share) * zak.cells);
    return discount_error(zak, taps, error, noise);
}

SpreadProbe::SpreadProbe(std::shared_ptr<const ZakFrame> frame)
    : d_frame(std::move(frame)),
      d_pulse(d_frame->pulse.sampled(ZakFrame::oversampling, d_frame->pulse_reach)) {
    const ZakFrame& zak = *d_frame;
    constexpr size_t per_bin = ZakFrame::oversampling, beyond = 3;
    // The fastest path turns by a sixth of a cycle within a segment.
    const double longest = zak.layout.bandwidth / (12 * zak.link.max_doppler + 1e-9);
    d_segment = static_cast<size_t>(std::max(1.0, std::min(longest, zak.cells / 4.0)));
    const size_t segments = zak.cells / d_segment, first = zak.layout.onset / per_bin;
    const float energy = moments(zak.pilot_samples.data(), zak.cells).energy;
    const float scale = zak.cells / (energy * d_segment * per_bin * std::sqrt(1.0F * segments));
    for (size_t n = 0; n < segments * d_segment; ++n)
        d_reference.push_back(
            scale *
            zak.pilot_samples[wrapped(zak.window.first + static_cast<int>(first + n), zak.cells)]);
    d_offset = per_bin * (ZakFrame::tail + first - beyond);
    d_reading.profile.resize(per_bin * (zak.spread_bins + 2 * beyond) + 1);
    d_reading.rotation_lag = d_segment / zak.layout.bandwidth;
    d_rotations.resize(d_reading.profile.size());
    d_filtered.resize(per_bin * d_reference.size() + d_reading.profile.size());
    d_signal = PlanarRows(1, d_filtered.size(), lanes);
    d_responses.resize(2 * round_up(d_reading.profile.size(), lanes));
}

const PilotReading& SpreadProbe::read(Span<const Sample> window) {
    constexpr size_t per_bin = ZakFrame::oversampling;
    filter(floats(&window[d_offset]), 2, d_pulse, floats(d_filtered.data()), 2 * d_filtered.size());
    split(d_filtered.data(), d_signal[0], d_filtered.size());
    std::fill(d_rotations.begin(), d_rotations.end(), Sample());
    const size_t lags = d_responses.size() / 2;
    Sample *response = d_responses.data(), *previous = response + lags;
    for (size_t start = 0; start < d_reference.size(); start += d_segment) {
        correlate(d_signal[0] + per_bin * start, per_bin, {&d_reference[start], d_segment},
                  response, d_rotations.size());
        for (size_t i = 0; start > 0 && i < d_rotations.size(); ++i)
            d_rotations[i] += response[i] * std::conj(previous[i]);
        std::swap(response, previous);
    }
    // Data does not repeat from one segment to the next, so these products leave no floor.
    d_reading.rotation = 0;
    for (size_t i = 0; i < d_rotations.size(); ++i) {
        d_reading.profile[i] = std::abs(d_rotations[i]);
        d_reading.rotation += d_rotations[i] / static_cast<float>(per_bin);
    }
    return d_reading;
}

} // namespace gr::zakotfs
