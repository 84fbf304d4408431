#include "core/zak/mmse_equalizer.h"

#include "core/kernels/band_kernels.h"
#include "core/kernels/planar_kernels.h"
#include "core/kernels/vector_kernels.h"

#include <cmath>
#include <numeric>

namespace gr::zakotfs {
namespace {

constexpr size_t whitener_reach = 7;

size_t usual_delay_taps(const ZakFrame& frame) { return frame.spread_bins + 9; }

size_t usual_doppler_taps(const ZakFrame& frame) {
    const ZakConfig& zak = frame.link.zak;
    const bool rectangular = zak.pulse == PulseShape::sinc ||
                             (zak.pulse == PulseShape::rrc && zak.doppler_roll_off < 0.1);
    // A rectangular window's side lobes are not banded, so frequency is its last resort.
    return frame.tap_dopplers.last + (rectangular ? 48 : 5);
}

bool narrower_in_frequency(const ZakFrame& frame) {
    return usual_delay_taps(frame) > usual_doppler_taps(frame) + 4;
}

BandedSolver solver_for(const ZakFrame& frame) {
    if (narrower_in_frequency(frame))
        return {std::vector<bool>(frame.cells, true), frame.tap_dopplers.size(),
                std::min(frame.tap_dopplers.size(), usual_doppler_taps(frame))};
    std::vector<bool> unknown(frame.cells);
    for (size_t period = 0; period < frame.cells; period += frame.delay_bins)
        for (const size_t k : frame.data_rows)
            unknown[period + k] = true;
    return {unknown, frame.tap_delays.size(), usual_delay_taps(frame)};
}

/// The symmetric filter whose spectrum is one over the root of the noise's, or none if it is white.
std::vector<float> whitener_for(const std::vector<double>& correlation) {
    if (std::abs(correlation[1]) < 0.01)
        return {};
    constexpr int points = 64, reach = whitener_reach;
    std::vector<float> taps(2 * reach + 1);
    for (int point = 0; point < points; ++point) {
        const double angle = pi * (point + 0.5) / points;
        double spectrum = correlation[0];
        for (size_t lag = 1; lag < correlation.size(); ++lag)
            spectrum += 2 * correlation[lag] * std::cos(angle * lag);
        for (int tap = -reach; tap <= reach; ++tap)
            taps[tap + reach] += std::cos(angle * tap) / std::sqrt(spectrum) / points;
    }
    return taps;
}

/// Adds the unfolded values to the M N that they fold onto.
void fold_onto(const ZakFrame& frame, const float* unfolded, float* folded) {
    std::fill_n(folded, frame.cells, 0.0F);
    const float one = 1;
    for (size_t done = 0, count = 0; done < frame.layout.unfolded; done += count) {
        const size_t cell =
            wrapped(frame.first_unfolded + static_cast<ptrdiff_t>(done), frame.cells);
        count = std::min(frame.cells - cell, frame.layout.unfolded - done);
        filter(unfolded + done, 1, {&one, 1}, folded + cell, count, true);
    }
}

} // namespace

MmseEqualizer::MmseEqualizer(std::shared_ptr<const ChannelModel> model, Care care)
    : d_model(std::move(model)), d_care(care), d_whitener(whitener_for(d_model->noise_correlation)),
      d_solver(solver_for(*d_model->frame)) {
    const ZakFrame& zak = *d_model->frame;
    const size_t delays = zak.tap_delays.size(), dopplers = zak.tap_dopplers.size();
    if (narrower_in_frequency(zak)) {
        d_folded.emplace(d_model->frame, FoldedChannel::Domain::frequency);
    } else if (d_model->doppler.folded()) {
        d_folded.emplace(d_model->frame, FoldedChannel::Domain::time);
    } else {
        d_unfolded = BandMatrix(zak.layout.unfolded, zak.tap_delays.first, zak.tap_delays.last);
        d_gram = BandMatrix(zak.layout.unfolded, 0, static_cast<int>(delays) - 1);
        d_coefficients.resize(delays * d_model->doppler.pitch());
    }
    const BandMatrix& channel = d_folded ? d_folded->matrix() : d_unfolded;
    d_vectors = PlanarRows(rows, channel.size(), channel.reach());
    if (!d_whitener.empty()) {
        d_padded.resize(std::max(zak.layout.unfolded + 2 * whitener_reach,
                                 (delays + 2 * whitener_reach) * dopplers));
        d_white.resize(zak.layout.unfolded);
        d_white_taps.resize(zak.layout.taps);
    }
    d_grid.resize(zak.cells);
    d_samples.resize(zak.cells);
    d_energies.resize(std::max(delays, dopplers));
    d_row_variances.resize(zak.delay_bins);
    d_prior_precision.resize(zak.cells);
    d_precision.resize(zak.cells);
    d_period_mean.assign(zak.doppler_bins, 1.0F / zak.doppler_bins);
    place(zak.pilot_samples.data(), pilots);
}

bool MmseEqualizer::in_frequency() const {
    return d_folded && d_folded->domain() == FoldedChannel::Domain::frequency;
}

/// Puts the whitened samples in the residual, and returns the taps that go with them.
Span<const Sample> MmseEqualizer::whiten(const Observation& frame, Span<const Sample> taps) {
    const ZakFrame& zak = *d_model->frame;
    Span<const Sample> samples = frame.unfolded;
    const auto convolve = [&](Span<const Sample>& values, size_t stride, Span<Sample> out) {
        const size_t margin = whitener_reach * stride;
        Sample* start = std::fill_n(d_padded.data(), margin, Sample());
        std::fill_n(std::copy(values.begin(), values.end(), start), margin, Sample());
        filter(floats(d_padded.data()), 2 * stride, d_whitener, floats(out.data()), 2 * out.size());
        values = out;
    };
    if (!d_whitener.empty()) {
        convolve(samples, 1, d_white);
        convolve(taps, zak.tap_dopplers.size(), d_white_taps);
    }
    if (d_folded) {
        zak.fold(&samples[ZakFrame::tail], d_samples.data());
        place(d_samples.data(), residual);
    } else {
        split(samples.data(), d_vectors[residual], samples.size());
    }
    return taps;
}

/// Puts M N time samples in a row, as the channel's matrix wants them.
void MmseEqualizer::place(const Sample* samples, Row row) {
    const ZakFrame& zak = *d_model->frame;
    if (d_folded) {
        d_folded->from_time(samples, d_grid.data());
        split(d_grid.data(), d_vectors[row], zak.cells);
        d_vectors.wrap(row, d_vectors.margin());
        return;
    }
    for (size_t done = 0, count = 0; done < zak.layout.unfolded; done += count) {
        const size_t cell = wrapped(zak.first_unfolded + static_cast<ptrdiff_t>(done), zak.cells);
        count = std::min(zak.cells - cell, zak.layout.unfolded - done);
        split(samples + cell, d_vectors[row] + done, count);
    }
}

/// Trims the taps whose energies are in `d_energies`. What is left out joins the noise.
BinRange MmseEqualizer::significant(int first, size_t count, float& noise) const {
    size_t low = 0, high = count - 1;
    float dropped = 0;
    while (low < high) {
        const float least = std::min(d_energies[low], d_energies[high]);
        if (!(dropped + least <= d_negligible))
            break;
        dropped += least;
        d_energies[low] < d_energies[high] ? ++low : --high;
    }
    noise += dropped;
    return {first + static_cast<int>(low), first + static_cast<int>(high)};
}

const BandMatrix& MmseEqualizer::pose_unfolded(Span<const Sample> taps, float& noise) {
    const ZakFrame& zak = *d_model->frame;
    const DopplerBasis& basis = d_model->doppler;
    basis.from_taps(taps, d_coefficients.data());
    for (size_t k = 0; k < zak.tap_delays.size(); ++k) {
        d_energies[k] = 0;
        for (size_t j = 0; j < basis.size(); ++j)
            d_energies[k] += basis.energies()[j] * std::norm(d_coefficients[k * basis.pitch() + j]);
    }
    const BinRange band = significant(zak.tap_delays.first, zak.tap_delays.size(), noise);
    d_unfolded.set_band(band.first, band.size());
    for (size_t i = 0; i < band.size(); ++i)
        basis.synthesize(&d_coefficients[(band.first - zak.tap_delays.first + i) * basis.pitch()],
                         d_unfolded.diagonal(i), nullptr);
    return d_unfolded;
}

const BandMatrix& MmseEqualizer::pose_folded(Span<const Sample> taps, float& noise) {
    const ZakFrame& zak = *d_model->frame;
    BinRange delays = zak.tap_delays, dopplers = zak.tap_dopplers;
    const size_t columns = dopplers.size();
    std::fill(d_energies.begin(), d_energies.end(), 0.0F);
    for (size_t k = 0; k < delays.size(); ++k)
        for (size_t l = 0; l < columns; ++l)
            d_energies[l] += std::norm(taps[k * columns + l]);
    // In time this does not narrow the band, but it makes the diagonals smooth, and so cheap.
    dopplers = significant(dopplers.first, columns, noise);
    if (!in_frequency()) {
        for (size_t k = 0; k < delays.size(); ++k)
            d_energies[k] = moments(&taps[k * columns], columns).energy;
        delays = significant(delays.first, delays.size(), noise);
    }
    const BandMatrix& channel = d_folded->build(taps, delays, dopplers);
    channel.wrap();
    return channel;
}

void MmseEqualizer::set_prior(const SymbolBeliefs& prior, float floor) {
    const ZakFrame& zak = *d_model->frame;
    const size_t period = zak.doppler_bins;
    const float power = zak.data_amplitude * zak.data_amplitude;
    // A delay bin's symbols share its N time samples, and in frequency all symbols share all bins.
    float total = 0;
    for (size_t row = 0; row < zak.data_rows.size(); ++row) {
        float mean = 1;
        if (!prior.means.empty()) {
            const float* given = &prior.variances[row * period];
            mean = std::accumulate(given, given + period, 0.0F) / period;
        }
        total += d_row_variances[zak.data_rows[row]] = std::max(power * mean, floor);
    }
    if (in_frequency()) {
        std::fill(d_row_variances.begin(), d_row_variances.end(), total / zak.delay_bins);
        std::fill(d_prior_precision.begin(), d_prior_precision.end(), zak.delay_bins / total);
    } else {
        for (size_t k = 0; k < zak.delay_bins; ++k)
            d_prior_precision[k] =
                d_row_variances[k] > 0 ? 1 / d_row_variances[k] : BandedSolver::known;
        for (size_t q = 1; q < period; ++q)
            std::copy_n(d_prior_precision.begin(), zak.delay_bins,
                        &d_prior_precision[q * zak.delay_bins]);
    }
}

void MmseEqualizer::solve(const BandMatrix& channel, float noise) {
    const ZakFrame& zak = *d_model->frame;
    const BandMatrix& lower = d_solver.lower_half(channel.count());
    gram(channel, d_folded ? lower : d_gram);
    if (!d_folded)
        for (size_t e = 0; e < channel.count(); ++e) {
            fold_onto(zak, d_gram.diagonal(e).re, lower.diagonal(e).re);
            fold_onto(zak, d_gram.diagonal(e).im, lower.diagonal(e).im);
        }
    for (size_t n = 0; n < zak.cells; ++n)
        d_precision[n] = noise * d_prior_precision[n];
    d_solver.solve(d_precision.data(), d_vectors[d_folded ? matched : folded_matched],
                   0.5F * d_negligible * zak.layout.data_symbols);
}

void MmseEqualizer::finish(const SymbolBeliefs& prior, float noise, const Equalized& out) {
    const ZakFrame& zak = *d_model->frame;
    const size_t period = zak.doppler_bins;
    merge(d_solver.solution(), in_frequency() ? d_grid.data() : d_samples.data(), zak.cells);
    if (in_frequency())
        d_folded->to_time(d_grid.data(), d_samples.data());
    zak.transform.forward(d_samples.data(), d_grid.data());

    // The mean error over a delay bin's time samples, or over all frequencies.
    float* errors = d_precision.data();
    filter(d_solver.inverse_diagonal(), zak.delay_bins, d_period_mean, errors, zak.delay_bins);
    if (in_frequency())
        std::fill_n(errors, zak.delay_bins,
                    std::accumulate(errors, errors + zak.delay_bins, 0.0F) / zak.delay_bins);
    for (size_t row = 0; row < zak.data_rows.size(); ++row) {
        const size_t k = zak.data_rows[row], first = row * period;
        const float error = noise * errors[k];
        const float unbias =
            1 / (std::max(1 - error / d_row_variances[k], 1e-4F) * zak.data_amplitude);
        for (size_t l = 0; l < period; ++l)
            out.symbols[first + l] = unbias * d_grid[k * period + l];
        std::fill_n(&out.variances[first], period, error * unbias / zak.data_amplitude);
    }
    for (size_t n = 0; n < prior.means.size(); ++n)
        out.symbols[n] += prior.means[n];
}

void MmseEqualizer::equalize(const Observation& frame, Span<const Sample> taps, float noise,
                             const Equalized& out) {
    equalize(frame, taps, noise, {}, out);
}

void MmseEqualizer::equalize(const Observation& frame, Span<const Sample> taps, float noise,
                             const SymbolBeliefs& prior, const Equalized& out) {
    const ZakFrame& zak = *d_model->frame;
    taps = whiten(frame, taps);
    const float power = moments(taps.data(), taps.size()).energy + 1e-15F;
    noise = std::max(noise, 1e-5F * power);
    d_negligible = d_care == Care::full ? 0.01F * noise
                                        : std::clamp(0.0025F * power, 0.04F * noise, 0.25F * noise);
    const BandMatrix& channel = d_folded ? pose_folded(taps, noise) : pose_unfolded(taps, noise);
    set_prior(prior, std::min(0.02F * noise / power, 0.02F));

    // What is solved for is the difference from the pilots and the prior's means.
    const PlanarRows& at = d_vectors;
    if (!prior.means.empty()) {
        zak.fill_grid(prior.means, d_grid.data());
        zak.transform.inverse(d_grid.data(), d_samples.data());
        place(d_samples.data(), guess);
    }
    apply(channel, at[prior.means.empty() ? pilots : guess], -1, 1, at[residual]);
    if (d_folded)
        at.wrap(residual, channel.reach());
    apply_adjoint(channel, at[residual], 1, 0, at[matched]);
    if (!d_folded) {
        fold_onto(zak, at[matched].re, at[folded_matched].re);
        fold_onto(zak, at[matched].im, at[folded_matched].im);
    }
    solve(channel, noise);
    finish(prior, noise, out);
}

} // namespace gr::zakotfs
