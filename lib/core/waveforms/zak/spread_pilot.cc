#include "core/waveforms/zak/spread_pilot.h"

#include "core/kernels/vector_kernels.h"
#include "core/require.h"
#include "core/waveforms/zak/pilot_reader.h"

#include <numeric>

namespace gr::zakotfs {
namespace {

/// How a pilot's energy falls on the segments of a frame.
struct Segmenting {
    double evenness; ///< the mean product of neighbours' energies; 1 where all are alike
    double lag;      ///< samples from one segment's centre of energy to the next
};

Segmenting segmenting(Span<const Sample> pilot, size_t length) {
    const size_t segments = pilot.size() / length;
    double products = 0, lags = 0, last_energy = 0, last_moment = 0;
    for (size_t start = 0; start < segments * length; start += length) {
        double energy = 0, moment = 0;
        for (size_t n = start; n < start + length; ++n) {
            energy += std::norm(pilot[n]);
            moment += static_cast<double>(n) * std::norm(pilot[n]);
        }
        products += energy * last_energy;
        lags += moment * last_energy - last_moment * energy;
        last_energy = energy;
        last_moment = moment;
    }
    if (products == 0)
        return {0, static_cast<double>(length)};
    const double mean = moments(pilot.data(), pilot.size()).energy * length / pilot.size();
    return {products / ((segments - 1) * mean * mean), lags / products};
}

} // namespace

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
      d_inverse(d_frame->cells, Fft::Direction::inverse),
      d_pilot_energy(moments(d_frame->pilot_samples.data(), d_frame->cells).energy),
      d_matched(1, d_frame->cells), d_samples(d_frame->cells), d_product(d_frame->cells),
      d_spectrum(d_frame->cells), d_residual(d_frame->layout.taps), d_direction(d_residual.size()),
      d_image(d_residual.size()) {
    for (size_t n = 0; n < d_frame->cells; ++n)
        d_matched[0].set(n, std::conj(d_frame->pilot_samples[n]) / d_pilot_energy);
}

/// The cross-ambiguity of `d_samples` and the pilot, at the taps that are read.
void SpreadReader::correlate_samples(Sample* taps) {
    const ZakFrame& zak = *d_frame;
    for (int k = zak.read_delays.first; k <= zak.read_delays.last; ++k) {
        const Sample* samples = d_samples.data();
        std::rotate_copy(samples, samples + wrapped(k, zak.cells), samples + zak.cells,
                         d_product.data());
        multiply(d_product.data(), 0, 1, d_matched[0], d_product.data(), zak.cells);
        d_fft(d_product.data(), d_spectrum.data());
        for (int l = zak.read_dopplers.first; l <= zak.read_dopplers.last; ++l)
            taps[zak.tap_index(k, l)] = d_spectrum[wrapped(l, zak.cells)];
    }
}

/// Passes the pilot through these taps, into `d_samples`.
void SpreadReader::echo_pilot(const Sample* taps) {
    const ZakFrame& zak = *d_frame;
    std::fill(d_samples.begin(), d_samples.end(), Sample());
    for (int k = zak.read_delays.first; k <= zak.read_delays.last; ++k) {
        std::fill(d_spectrum.begin(), d_spectrum.end(), Sample());
        for (int l = zak.read_dopplers.first; l <= zak.read_dopplers.last; ++l)
            d_spectrum[wrapped(l, zak.cells)] = taps[zak.tap_index(k, l)];
        d_inverse(d_spectrum.data(), d_product.data());
        for (size_t n = 0, late = wrapped(k, zak.cells); n < zak.cells; ++n) {
            d_samples[late] += d_product[n] * zak.pilot_samples[n];
            late = late + 1 == zak.cells ? 0 : late + 1;
        }
    }
}

/// Solves G h = `taps`, for the pilot's own ambiguity G, until the residual is 13 dB below `error`.
void SpreadReader::remove_side_lobes(Span<Sample> taps, float error) {
    constexpr int most_iterations = 16;
    const size_t count = taps.size();
    std::copy(taps.begin(), taps.end(), d_residual.begin());
    std::copy(taps.begin(), taps.end(), d_direction.begin());
    std::fill(taps.begin(), taps.end(), Sample());
    float left = moments(d_residual.data(), count).energy;
    const float enough = std::min(0.05F * error + 1e-7F * left, 0.5F * left);
    for (int iteration = 0; iteration < most_iterations && left > enough; ++iteration) {
        echo_pilot(d_direction.data());
        correlate_samples(d_image.data());
        const float step = left / (dot(d_direction.data(), d_image.data(), count).real() + 1e-30F);
        add_scaled(d_direction.data(), step, taps.data(), count);
        add_scaled(d_image.data(), -step, d_residual.data(), count);
        const float before = std::exchange(left, moments(d_residual.data(), count).energy);
        copy_scaled(d_direction.data(), left / before, d_direction.data(), count);
        add_scaled(d_residual.data(), 1, d_direction.data(), count);
    }
}

float SpreadReader::estimate(const Observation& frame, float noise, Span<Sample> taps) {
    const ZakFrame& zak = *d_frame;
    zak.transform.inverse(frame.grid.data(), d_samples.data());
    std::fill(taps.begin(), taps.end(), Sample());
    correlate_samples(taps.data());
    const float data_share = zak.superimposed() ? zak.data_amplitude * zak.data_amplitude : 0;
    const float total = moments(d_samples.data(), zak.cells).energy / zak.cells;
    const float disturbance = noise + data_share * std::max(total - noise, 0.0F);
    const float error =
        disturbance * zak.read_delays.size() * zak.read_dopplers.size() / d_pilot_energy;
    if (zak.link.zak.pilot == PilotKind::grid)
        remove_side_lobes(taps, error);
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
    const size_t first = zak.layout.onset / per_bin;
    for (size_t n = 0; n < zak.cells; ++n)
        d_reference.push_back(
            zak.pilot_samples[wrapped(zak.window.first + static_cast<int>(first + n), zak.cells)]);
    // With a pulsed pilot, the segments grow until all hold about the same energy.
    while (d_segment < zak.cells / 2 && segmenting(d_reference, d_segment).evenness < 0.8)
        d_segment = std::min(d_segment + 1 + d_segment / 32, zak.cells / 2);
    d_reading.rotation_lag = segmenting(d_reference, d_segment).lag / zak.layout.bandwidth;
    const size_t segments = zak.cells / d_segment;
    const float energy = moments(zak.pilot_samples.data(), zak.cells).energy;
    const float scale = zak.cells / (energy * d_segment * per_bin * std::sqrt(1.0F * segments));
    d_reference.resize(segments * d_segment);
    copy_scaled(d_reference.data(), scale, d_reference.data(), d_reference.size());
    d_offset = per_bin * (ZakFrame::tail + first - beyond);
    d_reading.profile.resize(per_bin * (zak.spread_bins + 2 * beyond) + 1);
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
    // Data is uncorrelated between segments, so it does not bias these products.
    d_reading.rotation = 0;
    for (size_t i = 0; i < d_rotations.size(); ++i) {
        d_reading.profile[i] = std::abs(d_rotations[i]);
        d_reading.rotation += d_rotations[i] / static_cast<float>(per_bin);
    }
    return d_reading;
}

} // namespace gr::zakotfs
