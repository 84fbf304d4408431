#include "core/waveforms/zak/lsmr_equalizer.h"

#include "core/kernels/band_kernels.h"
#include "core/kernels/vector_kernels.h"

#include <cmath>

namespace gr::zakotfs {
namespace {

/// From zero, Veh-A takes about 7 iterations at 10 dB, 18 at 20 dB and 45 at 30 dB.
constexpr int max_lsmr_iterations = 60;
/// Points along the band's own axis at which the transfer function is sampled for the variance.
constexpr size_t gain_tones = 32;

FoldedChannel::Domain narrower_domain(const ZakFrame& frame) {
    // Only the time domain can use the guard bins' known zeros, so it wins unless it is twice as
    // wide.
    return frame.read_delays.size() > std::max<size_t>(2 * frame.read_dopplers.size(), 16)
               ? FoldedChannel::Domain::frequency
               : FoldedChannel::Domain::time;
}

/// On a wide link LSMR starts from the block-by-block solution. That also removes the pilots, so
/// the matrix is needed only piece by piece, and is kept as its knots.
bool starts_warm(const ZakFrame& frame) {
    return narrower_domain(frame) == FoldedChannel::Domain::frequency &&
           BlockwiseEqualizer::suits(frame);
}

bool keeps_knots(const ZakFrame& frame) {
    return starts_warm(frame) && frame.cells % (lanes * lanes) == 0 &&
           FoldedChannel::is_smooth(frame.tap_delays, frame.cells / lanes);
}

BandMatrix widest_band(const ZakFrame& frame) {
    const bool in_time = narrower_domain(frame) == FoldedChannel::Domain::time;
    const BinRange band = in_time ? frame.tap_delays : frame.tap_dopplers;
    return {keeps_knots(frame) ? frame.cells / lanes : frame.cells, band.first, band.last};
}

BinRange joined(BinRange one, BinRange other) {
    return {std::min(one.first, other.first), std::max(one.last, other.last)};
}

/// The smallest ranges that hold every tap that is not zero.
std::pair<BinRange, BinRange> support(const ZakFrame& frame, Span<const Sample> taps) {
    BinRange delays, dopplers;
    const Sample* tap = taps.data();
    for (int k = frame.tap_delays.first; k <= frame.tap_delays.last; ++k)
        for (int l = frame.tap_dopplers.first; l <= frame.tap_dopplers.last; ++l)
            if (*tap++ != Sample()) {
                delays = {std::min(delays.first, k), std::max(delays.last, k)};
                dopplers = {std::min(dopplers.first, l), std::max(dopplers.last, l)};
            }
    return {delays, dopplers};
}

} // namespace

LsmrEqualizer::LsmrEqualizer(std::shared_ptr<const ZakFrame> frame)
    : d_frame(std::move(frame)),
      d_channel(d_frame, narrower_domain(*d_frame), d_frame->cells % lanes == 0 ? lanes : 1),
      d_matrices(d_frame->layout.antennas, widest_band(*d_frame)),
      d_lsmr(d_matrices[0], d_matrices.size(), keeps_knots(*d_frame)),
      d_masks(1, d_frame->cells, d_matrices[0].reach()),
      d_pilot(2, d_frame->cells, d_matrices[0].reach()), d_rows(d_frame->cells),
      d_unknowns(d_frame->cells), d_energies(d_frame->tap_dopplers.size()),
      d_tones(gain_tones, gain_tones), d_observed(d_matrices.size() * d_frame->cells),
      d_samples(d_frame->cells), d_grid(d_frame->cells) {
    const ZakFrame& zak = *d_frame;
    const bool in_time = d_channel.domain() == FoldedChannel::Domain::time;
    const Planar masks = d_masks[0];
    std::fill_n(masks.im, zak.cells, 1.0F);
    for (size_t period = 0; period < zak.cells; period += zak.delay_bins) {
        for (const size_t k : zak.data_rows)
            masks.re[period + k] = 1;
        for (const size_t k : zak.pilot_rows)
            std::fill_n(masks.im + period + k + zak.read_delays.first, zak.read_delays.size(), 0);
    }
    d_masks.wrap(0, d_matrices[0].reach());
    if (in_time) {
        d_rows -= zak.pilot_rows.size() * zak.read_delays.size() * zak.doppler_bins;
        d_unknowns = zak.layout.data_symbols;
    }
    d_channel.from_time(zak.pilot_samples.data(), d_observed.data());
    split(d_observed.data(), d_pilot[0], zak.cells);
    d_pilot.wrap(0, d_matrices[0].reach());

    if (starts_warm(zak)) {
        d_blockwise.emplace(d_frame, std::vector<double>{1});
        d_start.resize(zak.cells);
    }

    const size_t places = in_time ? zak.tap_dopplers.size() : zak.tap_delays.size();
    d_gains.resize(std::min<size_t>(places, 256) * gain_tones);
    for (size_t i = 0; i < gain_tones; ++i)
        for (size_t tone = 0; tone < gain_tones; ++tone)
            d_tones[i].set(tone, phasor(static_cast<double>(i * tone) / gain_tones));
}

/// Drops the outer Doppler bins that hold only estimation noise: those within 3 dB of the weaker
/// outermost bin, and 10 dB under the noise. In frequency each bin costs a diagonal.
BinRange LsmrEqualizer::above_floor(Span<const Sample> taps, BinRange dopplers, float noise) {
    const size_t columns = d_energies.size();
    std::fill(d_energies.begin(), d_energies.end(), 0.0F);
    for (size_t row = 0; row < taps.size(); row += columns)
        for (size_t l = 0; l < columns; ++l)
            d_energies[l] += std::norm(taps[row + l]);
    const auto energy = [&](int l) { return d_energies[l - d_frame->tap_dopplers.first]; };
    const float floor = std::min(energy(dopplers.first), energy(dopplers.last));
    const float negligible = std::min(2 * floor, 0.1F * noise);
    while (dopplers.first < 0 && energy(dopplers.first) < negligible)
        ++dopplers.first;
    while (dopplers.last > 0 && energy(dopplers.last) < negligible)
        --dopplers.last;
    return dopplers;
}

std::pair<BinRange, BinRange> LsmrEqualizer::extent(Span<const Sample> taps, float noise) {
    auto [delays, dopplers] = support(*d_frame, taps);
    if (d_channel.domain() == FoldedChannel::Domain::frequency)
        dopplers = above_floor(taps, dopplers, noise);
    return {delays, dopplers};
}

/// Takes the antennas' grids to the channel's domain. On a wide link it also subtracts the pilots,
/// and makes the estimate that LSMR starts from.
void LsmrEqualizer::observe(const Observation& frame, const LiveAntennas& live,
                            Span<const Sample> taps, BinRange dopplers, float noise) {
    const ZakFrame& zak = *d_frame;
    if (!d_blockwise) {
        for (size_t i = 0; i < live.size(); ++i) {
            zak.transform.inverse(frame.antenna(live[i]).grid.data(), d_samples.data());
            d_channel.from_time(d_samples.data(), &d_observed[i * zak.cells]);
        }
        return;
    }
    // The start must come from the matrix's own taps: the weak ones alone double the iterations.
    d_blockwise->set_channel(frame, live, taps, dopplers, noise);
    d_blockwise->plan(BlockwiseEqualizer::Overlap::half);
    for (size_t i = 0; i < live.size(); ++i)
        zak.transform.inverse(frame.antenna(live[i]).grid.data(), d_blockwise->samples(i));
    d_blockwise->solve();
    d_channel.from_time(d_blockwise->solution(), d_start.data());
    for (size_t i = 0; i < live.size(); ++i)
        d_channel.from_time(d_blockwise->samples(i), &d_observed[i * zak.cells]);
}

/// Multiplies one antenna's matrix and observation by `scale`, and subtracts the pilots if that is
/// still to do.
void LsmrEqualizer::pose(float scale, size_t place) {
    const ZakFrame& zak = *d_frame;
    const BandMatrix& matrix = d_matrices[place];
    Sample* const observed = &d_observed[place * zak.cells];
    if (scale != 1) {
        copy_scaled(observed, scale, observed, zak.cells);
        for (size_t i = 0; i < matrix.count(); ++i)
            for (float* part : {matrix.diagonal(i).re, matrix.diagonal(i).im})
                std::transform(part, part + matrix.size(), part,
                               [=](float x) { return scale * x; });
    }
    add_gains(matrix);
    matrix.wrap();
    if (d_blockwise)
        return;
    const Planar rest = d_pilot[1];
    split(observed, rest, zak.cells);
    subtract_product(matrix, d_pilot[0], rest);

    // In frequency the masks would not be banded, so all M N bins are solved for.
    if (d_channel.domain() == FoldedChannel::Domain::time) {
        const Planar masks = d_masks[0];
        for (size_t i = 0; i < matrix.count(); ++i)
            for (float* part : {matrix.diagonal(i).re, matrix.diagonal(i).im}) {
                weigh(part, masks.re, part, zak.cells);
                weigh(part, masks.im + matrix.first() + i, part, zak.cells);
            }
        matrix.wrap();
        for (float* part : {rest.re, rest.im})
            weigh(part, masks.im, part, zak.cells);
    }
    merge(rest, observed, zak.cells);
}

void LsmrEqualizer::add_gains(const BandMatrix& matrix) {
    const size_t places = d_gains.size() / gain_tones;
    for (size_t place = 0; place < places; ++place) {
        Sample column[gain_tones] = {}, response[gain_tones];
        for (size_t i = 0; i < matrix.count(); ++i)
            column[i % gain_tones] += matrix.diagonal(i)[place * matrix.size() / places];
        correlate(d_tones[0], d_tones.stride(), {column, std::min(matrix.count(), gain_tones)},
                  response, gain_tones);
        for (size_t tone = 0; tone < gain_tones; ++tone)
            d_gains[place * gain_tones + tone] += std::norm(response[tone]);
    }
}

/// LSMR gives no error covariance. The channel is underspread, so its singular values are close
/// to |H(t, f)|, and each symbol is spread over all of them.
float LsmrEqualizer::mean_error(float damping_squared) const {
    float sums[gain_tones] = {};
    for (size_t place = 0; place < d_gains.size(); place += gain_tones)
        for (size_t tone = 0; tone < gain_tones; ++tone)
            sums[tone] += damping_squared / (d_gains[place + tone] + damping_squared);
    float sum = 0;
    for (const float part : sums)
        sum += part;
    return std::min(sum / d_gains.size(), 0.9999F);
}

void LsmrEqualizer::equalize(const Observation& frame, Span<const Sample> taps, float noise,
                             const Equalized& out) {
    const ZakFrame& zak = *d_frame;
    const LiveAntennas live(frame, taps);
    PerAntenna<float> noises{};
    BinRange delays, dopplers;
    for (size_t i = 0; i < live.size(); ++i) {
        const Span<const Sample> own = frame.part(taps, live[i]);
        noises[i] = std::max(frame.noise_at(live[i], noise),
                             1e-6F * moments(own.data(), own.size()).energy + 1e-30F);
        const auto [own_delays, own_dopplers] = extent(own, frame.noise_at(live[i], noise));
        delays = joined(delays, own_delays);
        dopplers = joined(dopplers, own_dopplers);
    }
    observe(frame, live, taps, dopplers, noise);
    // Each antenna is scaled to the first one's noise.
    noise = noises[0];
    std::fill(d_gains.begin(), d_gains.end(), 0.0F);
    for (size_t i = 0; i < live.size(); ++i) {
        d_channel.build(frame.part(taps, live[i]), delays, dopplers, d_matrices[i]);
        pose(i == 0 ? 1 : std::sqrt(noise / noises[i]), i);
    }
    const float power = zak.data_amplitude * zak.data_amplitude * zak.layout.data_symbols /
                        static_cast<float>(d_unknowns);
    const float floor =
        1e-6F * moments(frame.part(taps, live[0]).data(), zak.layout.taps).energy + 1e-30F;
    float error = 1;
    // The residual measures this frame's noise. If the given value was far off, solve once more.
    for (const bool last : {false, true}) {
        noise = std::max(noise, floor);
        const float damping = std::sqrt(noise / power);
        // A gradient g bounds the error e by |A e|^2 + damping^2 |e|^2 <= |g|^2 / damping^2, which
        // this holds to 1 % of the noise energy.
        const float tolerance = damping * std::sqrt(0.01F * noise * d_unknowns);
        const float misfit = d_lsmr.solve({d_matrices.data(), live.size()}, d_observed.data(),
                                          damping, max_lsmr_iterations, tolerance, d_grid.data(),
                                          d_blockwise ? d_start.data() : nullptr);
        error = mean_error(damping * damping);
        const float freedom = live.size() * d_rows - d_unknowns * (1 - error);
        // With 20 degrees of freedom, the measured noise is good to about 1 dB.
        if (last || freedom < 20)
            break;
        const float seen = misfit / freedom;
        if (seen < 2 * noise && seen > 0.3F * noise)
            break;
        noise = seen;
    }

    d_channel.to_time(d_grid.data(), d_samples.data());
    zak.transform.forward(d_samples.data(), d_grid.data());
    zak.read_data(d_grid.data(), 1 / (zak.data_amplitude * (1 - error)), out.symbols);
    std::fill(out.variances.begin(), out.variances.end(), error / (1 - error));
}

} // namespace gr::zakotfs
