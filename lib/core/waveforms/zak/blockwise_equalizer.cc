#include "core/waveforms/zak/blockwise_equalizer.h"

#include "core/kernels/vector_kernels.h"
#include "core/waveforms/zak/blockwise_kernels.h"

#include <cmath>
#include <numeric>

namespace gr::zakotfs {
namespace {

/// The block length for a channel that fills the link's stated spreads. A frame may take half or
/// twice this.
size_t nominal_block(const ZakFrame& frame) {
    size_t length = 128;
    while (length < 12 * static_cast<size_t>(frame.spread_bins))
        length *= 2;
    return length;
}

/// Appends exp(-j 2 pi l n / M N) for each Doppler tap l, at the instant n.
void append_phasors(const ZakFrame& frame, double instant, std::vector<Sample>& phasors) {
    for (int l = frame.tap_dopplers.first; l <= frame.tap_dopplers.last; ++l)
        phasors.push_back(phasor(-l * instant / frame.cells));
}

/// The approximation's equivalent noise over the channel's power. A window of L samples averages
/// the transfer function over a time of about L and a band of about 1 / L, so one term grows with
/// the mean square Doppler shift and one with the delay's variance. The factors were fitted to the
/// SINR lost against the exact solution, on Veh-A and two-path channels at SNRs of 8 to 30 dB.
float approximation_error(float doppler_square, float delay_variance, size_t length,
                          BlockwiseEqualizer::Overlap overlap) {
    const auto square = static_cast<float>(length * length);
    const float in_time = doppler_square * square, in_frequency = delay_variance / square;
    return overlap == BlockwiseEqualizer::Overlap::half ? 0.01F * in_time + 1.6F * in_frequency
                                                        : 0.035F * in_time + 6 * in_frequency;
}

} // namespace

bool BlockwiseEqualizer::suits(const ZakFrame& frame) {
    // Cycles of the largest Doppler shift in a block. With more, the SINR stays under about 20 dB.
    constexpr double most_cycles = 2.0 / 15;
    return !frame.pilot_rows.empty() && frame.cells >= 16 * nominal_block(frame) &&
           frame.region.doppler_spread * nominal_block(frame) <= most_cycles * frame.cells;
}

BlockwiseEqualizer::Blocking::Blocking(const ZakFrame& frame, size_t length, Overlap overlap,
                                       const std::vector<double>& correlation)
    : overlap(overlap), length(length), taper(length / (overlap == Overlap::half ? 2 : 4)),
      blocks((frame.cells + length - 1) / (length - taper)),
      forward(length, Fft::Direction::forward), inverse(length, Fft::Direction::inverse) {
    AlignedVector<Sample> lags(length), spectrum(length);
    for (size_t lag = 0; lag < correlation.size(); ++lag)
        lags[lag] = static_cast<float>((lag == 0 ? 1 : 2) * correlation[lag]);
    forward(lags.data(), spectrum.data());
    for (size_t n = 0; n < length; ++n) {
        // The squares of neighbouring windows add up to 1.
        const double rise = std::min((std::min(n, length - 1 - n) + 0.5) / taper, 1.0);
        const auto weight = static_cast<float>(std::sin(pi / 2 * rise));
        analysis_window.insert(analysis_window.end(), 2, weight);
        synthesis_window.insert(synthesis_window.end(), 2, weight / length);
        // Unlike thermal noise, the errors of estimate and approximation fill the whole band.
        noise_spectrum.insert(noise_spectrum.end(), 2, std::max(spectrum[n].real(), 0.5F));
    }
    for (size_t block = 0; block < blocks; ++block)
        append_phasors(frame, block * (length - taper) + length / 2.0 - taper, phasors);
}

BlockwiseEqualizer::BlockwiseEqualizer(std::shared_ptr<const ZakFrame> frame,
                                       const std::vector<double>& noise_correlation)
    : d_frame(std::move(frame)),
      d_zak_transform(d_frame->doppler_bins, Fft::Direction::forward, d_frame->delay_bins,
                      {d_frame->delay_bins, 1}, {1, d_frame->doppler_bins}),
      d_antennas(d_frame->layout.antennas) {
    const ZakFrame& zak = *d_frame;
    const size_t longest = 2 * nominal_block(zak), delays = zak.tap_delays.size();
    d_data_power = zak.data_amplitude * zak.data_amplitude * zak.layout.data_symbols / zak.cells;
    for (size_t length = longest / 4; length <= longest; length *= 2)
        for (const Overlap overlap : {Overlap::half, Overlap::quarter})
            d_blockings.emplace_back(zak, length, overlap, noise_correlation);
    d_margin = round_up(longest + delays, lanes);
    for (size_t period = 0; period < zak.cells; period += zak.delay_bins)
        for (const size_t row : zak.pilot_rows)
            append_phasors(zak, d_pilot_cells.emplace_back(period + row), d_pilot_phasors);
    for (Antenna& antenna : d_antennas) {
        antenna.taps = PlanarRows(zak.tap_dopplers.size(), delays);
        antenna.samples.resize(zak.cells + 2 * d_margin);
    }
    d_delay_profile.resize(delays);
    d_doppler_profile.resize(zak.tap_dopplers.size());
    d_taps.resize(round_up(delays, lanes));
    d_response.resize(longest);
    d_block.resize(longest);
    d_gains.resize(d_antennas.size() * longest);
    d_spectra.resize(d_gains.size());
    d_solution.resize(zak.cells + 2 * d_margin);
    d_grid.resize(zak.cells);
}

/// Also adds the taps' weighted energies to both profiles. Returns their sum.
float BlockwiseEqualizer::load_taps(Span<const Sample> taps, Antenna& antenna) {
    const size_t first = d_dopplers.first - d_frame->tap_dopplers.first;
    float total = 0;
    for (size_t k = 0; k < d_delay_profile.size(); ++k) {
        float row = 0;
        for (size_t l = first; l < first + d_dopplers.size(); ++l) {
            const Sample tap = taps[k * d_doppler_profile.size() + l];
            antenna.taps[l].set(k, tap);
            const float energy = antenna.weight * std::norm(tap);
            d_doppler_profile[l] += energy;
            row += energy;
        }
        d_delay_profile[k] += row;
        total += row;
    }
    return total;
}

void BlockwiseEqualizer::measure_spreads() {
    const ZakFrame& zak = *d_frame;
    const auto mean = [](const std::vector<float>& profile, const auto& value_at) {
        float sum = 0, total = 1e-30F;
        for (size_t i = 0; i < profile.size(); ++i) {
            sum += profile[i] * value_at(static_cast<float>(i));
            total += profile[i];
        }
        return sum / total;
    };
    const auto square = [](float value) { return value * value; };
    const auto radians = static_cast<float>(two_pi / zak.cells);
    d_doppler_square = mean(
        d_doppler_profile, [&](float l) { return square((l + zak.tap_dopplers.first) * radians); });
    const float delay = mean(d_delay_profile, [](float k) { return k; });
    d_delay_variance = mean(d_delay_profile, [&](float k) { return square(k - delay); });
    // Taps that are not finite must not become an index.
    d_mean_tap = delay < d_delay_profile.size() ? static_cast<size_t>(std::lround(delay)) : 0;
}

BlockwiseEqualizer::Levels BlockwiseEqualizer::set_channel(const Observation& frame,
                                                           const LiveAntennas& live,
                                                           Span<const Sample> taps,
                                                           BinRange dopplers, float noise) {
    d_live = live.size();
    d_dopplers = dopplers;
    d_levels = {};
    std::fill(d_delay_profile.begin(), d_delay_profile.end(), 0.0F);
    std::fill(d_doppler_profile.begin(), d_doppler_profile.end(), 0.0F);
    for (size_t i = 0; i < d_live; ++i) {
        const Span<const Sample> own = frame.part(taps, live[i]);
        // An SNR over 50 dB gains nothing here, and zero noise would divide by zero in a null.
        const float floor = 1e-5F * moments(own.data(), own.size()).energy + 1e-20F;
        const float own_noise = std::max(frame.noise_at(live[i], noise) / d_data_power, floor);
        if (i == 0)
            d_levels.noise = own_noise;
        d_antennas[i].weight = d_levels.noise / own_noise;
        d_levels.channel += load_taps(own, d_antennas[i]) / d_live;
    }
    measure_spreads();
    return d_levels;
}

float BlockwiseEqualizer::plan(Overlap overlap) {
    d_blocking = nullptr;
    for (const Blocking& blocking : d_blockings) {
        const float error =
            d_levels.channel *
            approximation_error(d_doppler_square, d_delay_variance, blocking.length, overlap);
        if (blocking.overlap == overlap && (!d_blocking || error < d_approximation)) {
            d_blocking = &blocking;
            d_approximation = error;
        }
    }
    return d_approximation;
}

/// The impulse response for what is sent at the instant n of `phasors`:
/// g[k] = sum over l of h_eff[k, l] exp(j 2 pi l n / M N).
const Sample* BlockwiseEqualizer::taps_at(const Antenna& antenna, const Sample* phasors) {
    const size_t first = d_dopplers.first - d_frame->tap_dopplers.first;
    correlate(antenna.taps[first], antenna.taps.stride(), {phasors + first, d_dopplers.size()},
              d_taps.data(), antenna.taps.size());
    return d_taps.data();
}

void BlockwiseEqualizer::remove_pilots(size_t place) {
    const ZakFrame& zak = *d_frame;
    const size_t delays = zak.tap_delays.size();
    for (size_t pilot = 0; pilot < d_pilot_cells.size(); ++pilot) {
        const size_t cell = d_pilot_cells[pilot];
        const size_t first = wrapped(static_cast<int>(cell) + zak.tap_delays.first, zak.cells);
        const size_t count = std::min(delays, zak.cells - first);
        const Sample* taps =
            taps_at(d_antennas[place], &d_pilot_phasors[pilot * zak.tap_dopplers.size()]);
        add_scaled(taps, -zak.pilot_samples[cell], samples(place) + first, count);
        add_scaled(taps + count, -zak.pilot_samples[cell], samples(place), delays - count);
    }
}

/// Returns the sum of the bins' mean square errors.
float BlockwiseEqualizer::equalize_block(size_t block) {
    const ZakFrame& zak = *d_frame;
    const Blocking& blocking = *d_blocking;
    const size_t length = blocking.length, taper = blocking.taper, hop = length - taper;
    const ptrdiff_t start = static_cast<ptrdiff_t>(block * hop) - static_cast<ptrdiff_t>(taper);
    // The analysis window lags by the mean delay, so that it covers the echoes of what the
    // synthesis window covers. The impulse response is rotated to match.
    const ptrdiff_t lag = zak.tap_delays.first + static_cast<ptrdiff_t>(d_mean_tap);
    PerAntenna<float> weights{};
    for (size_t i = 0; i < d_live; ++i) {
        const Sample* taps =
            taps_at(d_antennas[i], &blocking.phasors[block * zak.tap_dopplers.size()]);
        std::copy(taps + d_mean_tap, taps + zak.tap_delays.size(), d_response.data());
        std::copy_n(taps, d_mean_tap, d_response.data() + (length - d_mean_tap));
        blocking.forward(d_response.data(), &d_gains[i * length]);
        weigh(floats(samples(i) + start + lag), blocking.analysis_window.data(),
              floats(d_block.data()), 2 * length);
        blocking.forward(d_block.data(), &d_spectra[i * length]);
        weights[i] = d_antennas[i].weight;
    }
    const float error =
        equalize_bins(d_gains.data(), {weights.data(), d_live}, blocking.noise_spectrum.data(),
                      d_levels.noise + d_approximation, d_spectra.data(), length);
    blocking.inverse(d_spectra.data(), d_block.data());
    Sample* const out = &d_solution[d_margin] + start;
    const float* const window = blocking.synthesis_window.data();
    weigh(floats(d_block.data()), window, floats(out), 2 * taper, block > 0);
    weigh(floats(&d_block[taper]), window + 2 * taper, floats(out + taper), 2 * hop);
    return error;
}

float BlockwiseEqualizer::solve() {
    const size_t cells = d_frame->cells;
    for (size_t i = 0; i < d_live; ++i) {
        remove_pilots(i);
        // The folded frame is periodic.
        std::copy_n(samples(i) + cells - d_margin, d_margin, samples(i) - d_margin);
        std::copy_n(samples(i), d_margin, samples(i) + cells);
    }
    std::fill(d_response.begin(), d_response.end(), Sample());
    float error = 0;
    for (size_t block = 0; block < d_blocking->blocks; ++block)
        error += equalize_block(block);
    return std::min(error / static_cast<float>(d_blocking->blocks * d_blocking->length), 0.9999F);
}

void BlockwiseEqualizer::write(float error, const Equalized& out) {
    const ZakFrame& zak = *d_frame;
    const float unbias = 1 / ((1 - error) * zak.data_amplitude);
    d_zak_transform(solution(), d_grid.data());
    zak.read_data(d_grid.data(), unbias / std::sqrt(static_cast<float>(zak.doppler_bins)),
                  out.symbols);
    std::fill(out.variances.begin(), out.variances.end(),
              d_data_power * error * unbias / zak.data_amplitude);
}

} // namespace gr::zakotfs
