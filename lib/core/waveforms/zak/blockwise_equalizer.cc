#include "core/waveforms/zak/blockwise_equalizer.h"

#include "core/kernels/vector_kernels.h"
#include "core/waveforms/zak/stepped_kernels.h"

#include <cmath>

namespace gr::zakotfs {
namespace {

size_t block_length(const ZakFrame& frame) {
    size_t length = 128;
    while (length < 12 * static_cast<size_t>(frame.spread_bins))
        length *= 2;
    return length;
}

/// An eighth of a block is left out at each end, where the convolution is not cyclic.
size_t hop_length(const ZakFrame& frame) { return block_length(frame) / 4 * 3; }

} // namespace

bool BlockwiseEqualizer::suits(const ZakFrame& frame) {
    constexpr double most_cycles = 0.1; // of the largest Doppler shift, in a hop
    return !frame.pilot_rows.empty() && frame.cells >= 16 * block_length(frame) &&
           frame.region.doppler_spread * hop_length(frame) <= most_cycles * frame.cells;
}

BlockwiseEqualizer::BlockwiseEqualizer(std::shared_ptr<const ChannelModel> model)
    : d_model(std::move(model)), d_block(block_length(*d_model->frame)),
      d_hop(hop_length(*d_model->frame)), d_blocks((d_model->frame->cells + d_hop - 1) / d_hop),
      d_forward(d_block, Fft::Direction::forward), d_inverse(d_block, Fft::Direction::inverse),
      d_noise_spectrum(d_block), d_response(d_block), d_gains(d_block), d_spectrum(d_block) {
    const ZakFrame& zak = *d_model->frame;
    d_data_power = zak.data_amplitude * zak.data_amplitude * zak.layout.data_symbols / zak.cells;
    d_taps = PlanarRows(zak.tap_dopplers.size(), zak.tap_delays.size());
    d_profile.resize(zak.tap_delays.size());
    d_observed.resize(zak.cells + 4 * d_block);
    d_samples.resize(d_blocks * d_hop);
    d_grid.resize(zak.cells);

    const auto add_instant = [&](size_t cell) {
        for (int l = zak.tap_dopplers.first; l <= zak.tap_dopplers.last; ++l)
            d_phasors.push_back(phasor(-l * static_cast<double>(cell) / zak.cells));
    };
    for (size_t block = 0; block < d_blocks; ++block)
        add_instant(block * d_hop + d_hop / 2);
    for (size_t period = 0; period < zak.cells; period += zak.delay_bins)
        for (const size_t row : zak.pilot_rows)
            add_instant(d_pilot_cells.emplace_back(period + row));

    const std::vector<double>& correlation = d_model->noise_correlation;
    for (size_t lag = 0; lag < correlation.size(); ++lag)
        d_spectrum[lag] = static_cast<float>((lag == 0 ? 1 : 2) * correlation[lag]);
    d_forward(d_spectrum.data(), d_gains.data());
    // The estimate's error and what is neglected do not fall at the band's edge as the noise does.
    for (size_t bin = 0; bin < d_block; ++bin)
        d_noise_spectrum[bin] = std::max(d_gains[bin].real(), 0.5F);
}

BlockwiseEqualizer::Spreads BlockwiseEqualizer::load_taps(Span<const Sample> taps) {
    const ZakFrame& zak = *d_model->frame;
    Spreads channel;
    const Sample* tap = taps.data();
    for (size_t k = 0; k < d_profile.size(); ++k) {
        float energy = 0;
        for (int l = zak.tap_dopplers.first; l <= zak.tap_dopplers.last; ++l, ++tap) {
            d_taps[l - zak.tap_dopplers.first].set(k, *tap);
            energy += std::norm(*tap);
            channel.slope += std::norm(*tap) * static_cast<float>(l * l);
        }
        d_profile[k] = energy;
        channel.power += energy;
        channel.delay += energy * k;
    }
    channel.slope *= static_cast<float>(std::pow(two_pi / zak.cells, 2));
    channel.delay /= channel.power;
    for (size_t k = 0; k < d_profile.size(); ++k) {
        const float distance = std::abs(k - channel.delay), share = d_profile[k] / channel.power;
        channel.deviation += share * distance;
        channel.delay_rms += share * distance * distance;
    }
    channel.delay_rms = std::sqrt(channel.delay_rms + 0.1F);
    return channel;
}

/// The taps' change within a hop, and what a block's ends leak into it. Like `noise`, it is
/// relative to the data's power.
float BlockwiseEqualizer::neglected(const Spreads& channel, float noise) const {
    const float change = channel.slope * d_hop * d_hop / 12;
    // The worst case is a null, where an end's error fades by only `decay` in each sample.
    const float decay = std::sqrt((noise + change) / channel.power) / channel.delay_rms;
    const float leak = 2 * channel.deviation * std::exp(-decay * (d_block - d_hop)) / d_hop;
    return change + leak * channel.power;
}

/// g[k] = sum over l of h_eff[k, l] exp(j 2 pi l n / M N), for what is sent at instant n.
void BlockwiseEqualizer::taps_at(size_t instant, Sample* taps) const {
    const size_t dopplers = d_model->frame->tap_dopplers.size();
    correlate(d_taps[0], d_taps.stride(), {&d_phasors[instant * dopplers], dopplers}, taps,
              d_taps.size());
}

void BlockwiseEqualizer::remove_pilots(Sample* samples) {
    const ZakFrame& zak = *d_model->frame;
    for (size_t pilot = 0; pilot < d_pilot_cells.size(); ++pilot) {
        const size_t cell = d_pilot_cells[pilot];
        const size_t first = wrapped(static_cast<int>(cell) + zak.tap_delays.first, zak.cells);
        const size_t count = std::min(d_taps.size(), zak.cells - first);
        taps_at(d_blocks + pilot, d_response.data());
        add_scaled(d_response.data(), -zak.pilot_samples[cell], samples + first, count);
        add_scaled(&d_response[count], -zak.pilot_samples[cell], samples, d_taps.size() - count);
    }
}

/// Leaves the estimate in `d_samples`. Returns its error's share of the data's power.
float BlockwiseEqualizer::equalize_blocks(const Sample* samples, size_t delay, float noise) {
    // The kept outputs are those whose energy arrives in the middle of a block.
    const size_t guard = (d_block - d_hop) / 2, lead = guard - std::min(delay, guard);
    const Sample* start = samples + d_model->frame->tap_delays.first - lead;
    float error = 0;
    for (size_t block = 0; block < d_blocks; ++block) {
        taps_at(block, d_response.data());
        d_forward(d_response.data(), d_gains.data());
        d_forward(start + block * d_hop, d_spectrum.data());
        error += equalize_bins(d_gains.data(), d_noise_spectrum.data(), noise, d_spectrum.data(),
                               d_block);
        d_inverse(d_spectrum.data(), d_gains.data());
        std::copy_n(&d_gains[lead], d_hop, &d_samples[block * d_hop]);
    }
    return error / static_cast<float>(d_blocks * d_block);
}

void BlockwiseEqualizer::write(float error, const Equalized& out) {
    const ZakFrame& zak = *d_model->frame;
    const std::vector<size_t>& rows = zak.data_rows;
    const size_t period = zak.doppler_bins;
    const float unbias = 1 / ((1 - error) * zak.data_amplitude);
    zak.transform.forward(d_samples.data(), d_grid.data());
    for (size_t row = 0, end = 1; row < rows.size(); row = end++) {
        while (end < rows.size() && rows[end] == rows[row] + end - row)
            ++end;
        copy_scaled(&d_grid[rows[row] * period], unbias / d_block, &out.symbols[row * period],
                    (end - row) * period);
    }
    std::fill(out.variances.begin(), out.variances.end(),
              d_data_power * error * unbias / zak.data_amplitude);
}

bool BlockwiseEqualizer::equalize(const Observation& frame, Span<const Sample> taps, float noise,
                                  float least_sinr, const Equalized& out) {
    // Selective fading usually takes this factor or more, so a nearer case is not worth a try.
    constexpr float usual_loss = 2;
    const ZakFrame& zak = *d_model->frame;
    const Spreads channel = load_taps(taps);
    noise = std::max(noise / d_data_power, 1e-5F * channel.power);
    noise += neglected(channel, noise);
    if (!(channel.power > usual_loss * least_sinr * noise))
        return false;

    const size_t margin = 2 * d_block;
    Sample* samples = &d_observed[margin];
    zak.fold(&frame.unfolded[ZakFrame::tail], samples);
    remove_pilots(samples);
    std::copy_n(samples + zak.cells - margin, margin, samples - margin);
    std::copy_n(samples, margin, samples + zak.cells);
    // An even delay keeps the blocks aligned for the FFT.
    const float error = equalize_blocks(samples, 2 * std::lround(channel.delay / 2), noise);
    if (!((1 - error) > least_sinr * error))
        return false;
    write(error, out);
    return true;
}

} // namespace gr::zakotfs
