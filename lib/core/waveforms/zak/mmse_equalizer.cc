#include "core/waveforms/zak/mmse_equalizer.h"

#include "core/kernels/planar_kernels.h"
#include "core/kernels/vector_kernels.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::zakotfs {
namespace {

constexpr size_t whitener_reach = 7; ///< taps on each side of the centre
/// The Gauss-sinc pulse's noise falls to about half at the band's edge, and the Gaussian's further.
constexpr float lowest_mild_density = 0.4F;
/// A first pass saves work only where it leaves this factor (1.8 dB) over the required SINR.
constexpr float sinr_margin = 1.5F;

/// The error that any first pass may add: -26 dB of the channel's power, which is below the pilot
/// estimate's own floor, but held between 4 % and 25 % of the noise (0.2 to 1 dB).
float first_pass_allowance(float power, float noise) {
    return std::clamp(0.0025F * power, 0.04F * noise, 0.25F * noise);
}

/// The delay spread, and four bins of the pulse's tails on each side.
size_t usual_delay_taps(const ZakFrame& frame) { return frame.spread_bins + 9; }

size_t usual_doppler_taps(const ZakFrame& frame) {
    const bool rectangular = Pulse::of_doppler(frame.link.zak).has_long_tails();
    // `last` is about the two-sided Doppler spread. A rectangular window's side lobes fall so
    // slowly that they add dozens of diagonals.
    return frame.tap_dopplers.last + (rectangular ? 48 : 5);
}

bool solves_in_frequency(const ChannelModel& model, MmseEqualizer::Pass pass) {
    const size_t in_time = usual_delay_taps(*model.frame);
    const size_t in_frequency = usual_doppler_taps(*model.frame);
    // Only the time domain keeps the frame's ends apart and uses the guard strips' zeros. Feedback
    // serves frames at their threshold, so there that gain is worth a band up to twice as wide.
    if (pass == MmseEqualizer::Pass::feedback && !model.doppler.folded())
        return in_time > 2 * in_frequency;
    // The four diagonals pay for the two FFTs.
    return in_time > in_frequency + 4;
}

BandShape shape_for(const ChannelModel& model, bool in_frequency) {
    const ZakFrame& frame = *model.frame;
    const BinRange band = in_frequency ? frame.tap_dopplers : frame.tap_delays;
    // A diagonal is a sum of harmonics, one for each tap of the other axis. This is the highest.
    const int fastest = (in_frequency ? frame.tap_delays : frame.tap_dopplers).last;
    BandShape shape;
    shape.size = frame.cells;
    shape.unknown.assign(frame.delay_bins, in_frequency);
    for (const size_t k : frame.data_rows)
        shape.unknown[k] = true;
    shape.knot_spacing = knot_spacing_for(frame.delay_bins, 1.0 * fastest / frame.cells);
    shape.lowest = band.first;
    shape.highest = band.last;
    shape.usual_count =
        std::min(band.size(), in_frequency ? usual_doppler_taps(frame) : usual_delay_taps(frame));
    if (!in_frequency && !model.doppler.folded()) {
        shape.first_column = frame.window.first;
        shape.window = frame.window.weights;
    }
    return shape;
}

/// Whether the noise's spectral density stays above `lowest_mild_density` of its mean.
bool is_mildly_coloured(const std::vector<double>& correlation) {
    double ripple = 0;
    for (size_t lag = 1; lag < correlation.size(); ++lag)
        ripple += 2 * std::abs(correlation[lag]);
    return 1 - ripple >= lowest_mild_density;
}

/// The whitening filter: symmetric, with the response 1 / sqrt(S(f)) for the noise's spectral
/// density S. It is empty if the noise is white to within a correlation of 1 %.
std::vector<float> whitener_for(const std::vector<double>& correlation) {
    if (std::all_of(correlation.begin() + 1, correlation.end(),
                    [](double value) { return std::abs(value) < 0.01; }))
        return {};
    constexpr int points = 64, reach = whitener_reach;
    std::vector<float> taps(2 * reach + 1);
    for (int point = 0; point < points; ++point) {
        const double angle = pi * (point + 0.5) / points;
        double spectrum = correlation[0];
        for (size_t lag = 1; lag < correlation.size(); ++lag)
            spectrum += 2 * correlation[lag] * std::cos(angle * lag);
        // A short filter cannot invert the deep null that a long pulse leaves at the band's edge.
        spectrum = std::max(spectrum, 0.01);
        for (int tap = -reach; tap <= reach; ++tap)
            taps[tap + reach] += std::cos(angle * tap) / std::sqrt(spectrum) / points;
    }
    return taps;
}

} // namespace

MmseEqualizer::MmseEqualizer(std::shared_ptr<const ChannelModel> model, Pass pass)
    : d_model(std::move(model)), d_pass(pass), d_whitener(whitener_for(d_model->noise_correlation)),
      d_mildly_coloured(is_mildly_coloured(d_model->noise_correlation)),
      d_solver(shape_for(*d_model, solves_in_frequency(*d_model, pass)),
               d_model->frame->layout.antennas) {
    const ZakFrame& zak = *d_model->frame;
    const size_t delays = zak.tap_delays.size(), dopplers = zak.tap_dopplers.size();
    const size_t spacing = d_solver.shape().knot_spacing;
    if (d_solver.shape().window.empty()) {
        using Domain = FoldedChannel::Domain;
        d_folded.emplace(d_model->frame,
                         solves_in_frequency(*d_model, pass) ? Domain::frequency : Domain::time,
                         spacing);
    } else {
        d_knot_functions =
            d_model->doppler.sampled(d_solver.first_knot(), spacing, d_solver.knot_count());
        d_coefficients.resize(d_model->doppler.pitch());
    }
    if (!d_whitener.empty()) {
        d_padded.resize(std::max(zak.layout.unfolded + 2 * whitener_reach,
                                 (delays + 2 * whitener_reach) * dopplers));
        d_white.resize(d_folded ? zak.layout.unfolded : 0);
        d_white_taps.resize(zak.layout.antennas * zak.layout.taps);
    }
    if (pass != Pass::feedback && BlockwiseEqualizer::suits(zak))
        d_blockwise.emplace(d_model->frame, d_model->noise_correlation);
    d_grid.resize(zak.cells);
    d_samples.resize(zak.cells);
    d_energies.resize(std::max(delays, dopplers));
    d_row_variances.resize(zak.delay_bins);
    d_row_precisions.resize(zak.delay_bins);
}

bool MmseEqualizer::in_frequency() const {
    return d_folded && d_folded->domain() == FoldedChannel::Domain::frequency;
}

/// The noise that could be added to a frame before its SINR falls to what its code needs, with the
/// margin. `power` is the channel's.
float MmseEqualizer::spare_noise(float power, float noise) const {
    // Two equal paths are the worst case: they leave an SINR of sqrt(1 + 2 SNR) - 1.
    const float sinr = d_pass == Pass::first ? sinr_margin * d_required_sinr : 0;
    return sinr > 0 ? power / (sinr * (1 + sinr / 2)) - noise : 0;
}

/// Gives the solver one antenna's whitened samples, and returns the taps that go with them.
Span<const Sample> MmseEqualizer::whiten(const Observation& frame, Span<const Sample> taps,
                                         float noise, size_t place) {
    Sample* const observed = d_solver.observed(place);
    const ZakFrame& zak = *d_model->frame;
    Span<const Sample> samples = frame.unfolded;
    const auto convolve = [&](Span<const Sample>& values, size_t stride, Sample* out) {
        const size_t margin = whitener_reach * stride;
        Sample* start = std::fill_n(d_padded.data(), margin, Sample());
        std::fill_n(std::copy(values.begin(), values.end(), start), margin, Sample());
        filter(floats(d_padded.data()), 2 * stride, d_whitener, floats(out), 2 * values.size());
        values = {out, values.size()};
    };
    // Taking the noise as white overstates it by at most 1 / lowest_mild_density. That may use the
    // two thirds of the spare noise that the dropped taps leave.
    const bool as_white = d_whitener.empty() ||
                          (d_mildly_coloured && d_required_sinr > 0 &&
                           2 * spare_noise(moments(taps.data(), taps.size()).energy, noise) / 3 >
                               noise / lowest_mild_density - noise);
    if (!as_white) {
        convolve(samples, 1, d_folded ? d_white.data() : observed);
        convolve(taps, zak.tap_dopplers.size(), &d_white_taps[place * zak.layout.taps]);
    } else if (!d_folded) {
        std::copy(samples.begin(), samples.end(), observed);
    }
    if (d_folded) {
        zak.fold(&samples[ZakFrame::tail], d_samples.data());
        d_folded->from_time(d_samples.data(), observed);
    }
    return taps;
}

void MmseEqualizer::add_energies(Span<const Sample> taps, float weight) {
    const ZakFrame& zak = *d_model->frame;
    const size_t columns = zak.tap_dopplers.size();
    for (size_t k = 0; k < zak.tap_delays.size(); ++k)
        if (in_frequency())
            for (size_t l = 0; l < columns; ++l)
                d_energies[l] += weight * std::norm(taps[k * columns + l]);
        else
            d_energies[k] += weight * moments(&taps[k * columns], columns).energy;
}

/// The energy of weak taps that may be left out and counted as noise. `power` is the channel's.
float MmseEqualizer::negligible(float power, float noise) const {
    if (d_pass != Pass::first)
        return 0.01F * noise; // costs 0.04 dB
    // The LLRs treat the dropped taps as Gaussian noise, which holds while they are weak.
    return std::max(first_pass_allowance(power, noise),
                    std::min(spare_noise(power, noise) / 3, 0.04F * power));
}

/// Trims the diagonals whose energies are in `d_energies`, and adds up what it leaves out.
BinRange MmseEqualizer::significant(float& dropped) const {
    const BinRange all = in_frequency() ? d_model->frame->tap_dopplers : d_model->frame->tap_delays;
    size_t low = 0, high = all.size() - 1;
    while (low < high) {
        const float least = std::min(d_energies[low], d_energies[high]);
        if (!(dropped + least <= d_negligible))
            break;
        dropped += least;
        d_energies[low] < d_energies[high] ? ++low : --high;
    }
    return {all.first + static_cast<int>(low), all.first + static_cast<int>(high)};
}

void MmseEqualizer::pose(Span<const Sample> taps, BinRange band, size_t place) {
    const DopplerBasis& basis = d_model->doppler;
    const size_t count = d_solver.knot_count();
    for (int i = band.first; i <= band.last; ++i) {
        const Planar knots = d_solver.knots(i - band.first, place);
        if (d_folded) {
            split(d_folded->knots(taps, i), knots, count);
        } else {
            basis.from_taps(taps, i, d_coefficients.data());
            combine(d_knot_functions.data(), round_up(count, lanes),
                    {d_coefficients.data(), basis.size()}, knots, count);
        }
    }
}

void MmseEqualizer::set_prior(const SymbolBeliefs& prior, float floor) {
    const ZakFrame& zak = *d_model->frame;
    const bool given = !prior.means.empty();
    if (!std::exchange(d_holds_prior, given) && !given)
        return;
    const size_t period = zak.doppler_bins;
    const float power = zak.data_amplitude * zak.data_amplitude;
    // A delay bin's symbols share its N time samples, and in frequency all symbols share all bins.
    float total = 0;
    for (size_t row = 0; row < zak.data_rows.size(); ++row) {
        const float* variances = given ? &prior.variances[row * period] : nullptr;
        total += d_row_variances[zak.data_rows[row]] =
            given ? std::max(power * std::accumulate(variances, variances + period, 0.0F) / period,
                             floor)
                  : power;
    }
    if (in_frequency())
        std::fill(d_row_variances.begin(), d_row_variances.end(), total / zak.delay_bins);
    for (size_t k = 0; k < zak.delay_bins; ++k)
        d_row_precisions[k] = d_row_variances[k] > 0 ? 1 / d_row_variances[k] : BandedSolver::known;

    const Sample* means = zak.pilot_samples.data();
    if (given) {
        zak.fill_grid(prior.means, d_grid.data());
        zak.transform.inverse(d_grid.data(), d_samples.data());
        means = d_samples.data();
    }
    if (in_frequency()) {
        d_folded->from_time(means, d_grid.data());
        means = d_grid.data();
    }
    d_solver.set_prior(d_row_precisions, means);
}

/// The columns by which the solver's segments must overlap for the cuts' loss to be negligible.
size_t MmseEqualizer::overlap(BinRange band, float noise) const {
    const SegmentPlan& plan = d_solver.plan();
    const float* energies = &d_energies[band.first - d_solver.shape().lowest];
    const float prior = *std::max_element(d_row_variances.begin(), d_row_variances.end());
    float power = 1e-30F, moment = 0, square = 0, crossing = 0;
    for (size_t i = 0; i < band.size(); ++i) {
        power += energies[i];
        moment += energies[i] * i;
        square += energies[i] * i * i;
        for (size_t far = i + plan.gap + 1; plan.gap > 0 && far < band.size(); ++far)
            crossing += energies[i] * energies[far] * (far - i - plan.gap);
    }
    // A pilot strip decouples two segments, unless some taps lie further apart than it is wide.
    if (plan.gap > 0) {
        const bool parted = !(8 * prior * crossing / power > d_negligible * plan.length);
        return parted ? 0 : plan.gap + band.size() * (d_pass != Pass::first ? 2 : 1);
    }
    // The worst case is a spectral null, where a cut's error falls by only exp(-decay) in each
    // step. The cuts may add 0.3 % to the segment's error, or 5 % in a first pass.
    const float spread = std::sqrt(std::max(square / power - std::pow(moment / power, 2.0F), 0.1F));
    const float decay = std::sqrt(noise / (prior * power)) / spread;
    const float allowed = (d_pass != Pass::first ? 0.003F : 0.05F) * plan.length * decay / 4;
    return band.size() + static_cast<size_t>(std::fmin(std::log1p(1 / allowed) / decay, 1e3F));
}

void MmseEqualizer::finish(const SymbolBeliefs& prior, float noise, const Equalized& out) {
    const ZakFrame& zak = *d_model->frame;
    const size_t period = zak.doppler_bins;
    const Sample* samples = d_solver.solution();
    const Span<const float> errors = d_solver.variances();
    float common_error = 0;
    if (in_frequency()) {
        d_folded->to_time(samples, d_samples.data());
        samples = d_samples.data();
        common_error = std::reduce(errors.begin(), errors.end()) / zak.delay_bins;
    }
    zak.transform.forward(samples, d_grid.data());

    // Neighbouring rows often share both their error and their prior, and then make one run.
    const auto error_of = [&](size_t k) { return in_frequency() ? common_error : errors[k]; };
    const std::vector<size_t>& rows = zak.data_rows;
    for (size_t row = 0, end = 1; row < rows.size(); row = end++) {
        const size_t k = rows[row];
        while (end < rows.size() && rows[end] == k + end - row &&
               error_of(rows[end]) == error_of(k) &&
               d_row_variances[rows[end]] == d_row_variances[k])
            ++end;
        const float error = noise * error_of(k);
        const float unbias =
            1 / (std::max(1 - error / d_row_variances[k], 1e-4F) * zak.data_amplitude);
        const size_t first = row * period, count = (end - row) * period;
        copy_scaled(&d_grid[k * period], unbias, &out.symbols[first], count);
        std::fill_n(&out.variances[first], count, error * unbias / zak.data_amplitude);
    }
    add_scaled(prior.means.data(), 1, out.symbols.data(), prior.means.size());
}

/// False, with `out` untouched, if this frame needs the exact solver.
bool MmseEqualizer::equalize_blockwise(const Observation& frame, Span<const Sample> taps,
                                       float noise, const Equalized& out) {
    // Selective fading usually costs this factor in SINR or more, so a nearer case is not tried.
    constexpr float usual_fading_loss = 2;
    // About 0.1 dB with the true channel, and nothing measurable with an estimated one.
    constexpr float only_pass_allowance = 0.05F;
    using Overlap = BlockwiseEqualizer::Overlap;
    const ZakFrame& zak = *d_model->frame;
    const LiveAntennas live(frame, taps);
    const auto levels = d_blockwise->set_channel(frame, live, taps, zak.tap_dopplers, noise);
    const bool is_first = d_pass == Pass::first;
    const float least_sinr = is_first ? sinr_margin * d_required_sinr : 0;
    const float allowance = is_first ? first_pass_allowance(levels.channel, levels.noise)
                                     : only_pass_allowance * levels.noise;
    for (const Overlap overlap : {Overlap::quarter, Overlap::half}) {
        const float approximation = d_blockwise->plan(overlap);
        // In time the Cholesky solver also gains from the strips and the frame's ends.
        const bool as_good = overlap == Overlap::half && in_frequency() && d_whitener.empty() &&
                             approximation <= allowance;
        const float snr = levels.channel * live.size() / (levels.noise + approximation);
        if (!as_good && !(least_sinr > 0 && snr > usual_fading_loss * least_sinr))
            continue;
        for (size_t i = 0; i < live.size(); ++i)
            zak.fold(&frame.antenna(live[i]).unfolded[ZakFrame::tail], d_blockwise->samples(i));
        const float error = d_blockwise->solve();
        if (as_good || 1 - error > least_sinr * error) {
            d_blockwise->write(error, out);
            return true;
        }
    }
    return false;
}

void MmseEqualizer::equalize(const Observation& frame, Span<const Sample> taps, float noise,
                             const Equalized& out) {
    if (!(d_blockwise && equalize_blockwise(frame, taps, noise, out)))
        equalize(frame, taps, noise, {}, out);
}

void MmseEqualizer::equalize(const Observation& frame, Span<const Sample> taps, float noise,
                             const SymbolBeliefs& prior, const Equalized& out) {
    const LiveAntennas live(frame, taps);
    const auto count = static_cast<float>(live.size());
    PerAntenna<Span<const Sample>> white;
    PerAntenna<float> noises{}, weights{};
    // Levels are the antennas' mean, each scaled to the first one's noise.
    float power = 0;
    std::fill(d_energies.begin(), d_energies.end(), 0.0F);
    for (size_t i = 0; i < live.size(); ++i) {
        white[i] = whiten(frame.antenna(live[i]), frame.part(taps, live[i]),
                          frame.noise_at(live[i], noise), i);
        const float own = moments(white[i].data(), white[i].size()).energy + 1e-15F;
        noises[i] = std::max(frame.noise_at(live[i], noise), 1e-5F * own);
        weights[i] = noises[0] / noises[i];
        power += own * weights[i] / count;
        add_energies(white[i], weights[i] / count);
    }
    noise = noises[0];
    d_negligible = negligible(power, noise);
    float dropped = 0;
    const BinRange band = significant(dropped);
    noise += dropped;
    for (size_t i = 0; i < live.size(); ++i) {
        pose(white[i], band, i);
        noises[i] = noise / weights[i];
    }
    set_prior(prior, std::min(0.02F * noise / (count * power), 0.02F));
    // In frequency every symbol has the mean variance, so a sample of the bins' is enough.
    d_solver.solve(band.first, band.size(), {noises.data(), live.size()},
                   {overlap(band, noise / count), d_pass != Pass::first && !in_frequency()});
    finish(prior, noise, out);
}

} // namespace gr::zakotfs
