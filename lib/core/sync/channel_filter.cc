#include "core/sync/channel_filter.h"

#include "core/kernels/vector_kernels.h"
#include "core/sync/sync_kernels.h"

#include <cmath>
#include <numeric>

namespace gr::zakotfs {
namespace {

/// A Hann window this long leaks under -60 dB at 4 % of the band from a neighbour.
constexpr size_t least_block_chips = 160;
/// The length of the high-pass filter that measures neighbours. Its transition takes an eighth of
/// the band.
constexpr size_t high_pass_chips = 24;
/// The most of its outputs that are averaged. In a frame of 1 ms they lie 4 us apart.
constexpr size_t most_looks = 256;
/// The strongest out-of-band bin that is kept, over the mean in-band bin. CP-OFDM's own side lobes
/// stay under it, and a neighbour that does too leaks less than -30 dB into the sub-carriers.
constexpr float strongest_beside = 0.25F;
/// The same in the signal's own roll-off, where fading can lift it this far (12 dB).
constexpr float strongest_in_skirts = 16;

size_t block_for(size_t samples_per_chip) {
    size_t block = 256;
    while (block < least_block_chips * samples_per_chip)
        block *= 2;
    return block;
}

double hann(double place) { return std::pow(std::sin(pi * place), 2); }

AlignedVector<float> paired_hann(size_t length, double offset) {
    AlignedVector<float> weights(2 * length);
    for (size_t n = 0; n < length; ++n)
        weights[2 * n] = weights[2 * n + 1] = static_cast<float>(hann((n + offset) / length));
    return weights;
}

/// A unit impulse less a windowed sinc, so that its gain at DC is exactly 0. Each tap comes twice.
AlignedVector<float> high_pass(double ignored, size_t length) {
    const double cutoff = std::min(ignored + 2.4 / length, 1.0);
    const size_t middle = length / 2;
    AlignedVector<float> taps(2 * length);
    for (size_t n = 0; n < length; ++n) {
        const double time = pi * (static_cast<double>(n) - middle);
        const double sinc = n == middle ? cutoff : std::sin(cutoff * time) / time;
        taps[2 * n] = taps[2 * n + 1] =
            static_cast<float>(sinc * hann(static_cast<double>(n) / length));
    }
    const float sum = std::accumulate(taps.begin(), taps.end(), 0.0F) / 2;
    for (size_t i = 0; i < taps.size(); ++i)
        taps[i] = (i / 2 == middle ? 1.0F : 0.0F) - taps[i] / sum;
    return taps;
}

} // namespace

ChannelFilter::ChannelFilter(const Bands& bands, size_t samples_per_chip, size_t most)
    : d_block(block_for(samples_per_chip)),
      d_kept_bins(static_cast<int>(std::ceil(bands.kept * d_block / 2))),
      d_high_pass(high_pass(bands.ignored, high_pass_chips * samples_per_chip)),
      d_share_beside(
          std::inner_product(d_high_pass.begin(), d_high_pass.end(), d_high_pass.begin(), 0.0F) /
          2),
      d_window(paired_hann(d_block, 0)), d_taper(paired_hann(2 * margin, 0.5)),
      d_exposed(3 * d_block), d_forward(d_block, Fft::Direction::forward),
      d_inverse(d_block, Fft::Direction::inverse), d_padded(most + 2 * d_block),
      d_filtered(d_padded.size()), d_samples(d_block), d_spectrum(d_block) {
    const auto block = static_cast<int>(d_block);
    for (int bin = 0; bin < 3 * block; ++bin) {
        const int distance = std::min(bin % block, block - bin % block);
        const bool in_skirts = 2 * (distance - 1) < bands.skirts * block;
        if (distance > d_kept_bins)
            d_exposed[bin] = in_skirts ? strongest_beside / strongest_in_skirts : 1;
    }
}

float ChannelFilter::power_beside(Span<const Sample> samples) const {
    const size_t length = d_high_pass.size() / 2;
    const size_t looks = std::min(samples.size() / length, most_looks);
    const size_t step = looks < most_looks ? length : samples.size() / looks;
    return filtered_energy(samples.data(), d_high_pass, step, looks) /
           static_cast<float>(std::max<size_t>(looks, 1));
}

const Sample* ChannelFilter::apply(Span<const Sample> samples, double centre) {
    const size_t hop = d_block / 2, end = hop + samples.size();
    const size_t total = round_up(end, hop) + hop;
    // The ends are tapered, since a neighbour that is cut off abruptly would leak into the band.
    std::fill_n(d_padded.begin(), total, Sample());
    weigh(floats(samples.data() - margin), d_taper.data(), floats(&d_padded[hop - margin]),
          2 * margin);
    std::copy(samples.begin(), samples.end(), &d_padded[hop]);
    weigh(floats(samples.end()), &d_taper[2 * margin], floats(&d_padded[end]), 2 * margin);

    std::fill_n(d_filtered.begin(), total, Sample());
    const auto centre_bin = static_cast<int>(std::lround(std::remainder(centre, 1.0) * d_block));
    for (size_t start = 0; start < end; start += hop)
        filter_block(&d_padded[start], centre_bin, &d_filtered[start]);
    return &d_filtered[hop];
}

/// Hann windows that overlap by half add up to 1, so what is not removed comes back exactly.
void ChannelFilter::filter_block(const Sample* in, int centre_bin, Sample* out) {
    weigh(floats(in), d_window.data(), floats(d_samples.data()), 2 * d_block);
    d_forward(d_samples.data(), d_spectrum.data());
    // The in-band mean leaves out the three bins that a DC offset fills.
    const auto bins = [&](int count) {
        return static_cast<size_t>(std::clamp(count - 1, 1, static_cast<int>(d_block / 2) - 2));
    };
    const size_t above = bins(d_kept_bins + centre_bin), below = bins(d_kept_bins - centre_bin);
    const float energy = moments(&d_spectrum[2], above).energy +
                         moments(&d_spectrum[d_block - 1 - below], below).energy;
    drop_stronger(d_spectrum.data(), d_exposed.data() + d_block - centre_bin,
                  strongest_beside * energy / static_cast<float>(above + below), d_block);
    d_inverse(d_spectrum.data(), d_samples.data());
    add_scaled(d_samples.data(), 1 / static_cast<float>(d_block), out, d_block);
}

} // namespace gr::zakotfs
