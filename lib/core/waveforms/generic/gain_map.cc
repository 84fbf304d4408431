#include "core/waveforms/generic/gain_map.h"

#include "core/kernels/vector_kernels.h"

#include <cmath>

namespace gr::zakotfs::generic {

GainMap::GainMap(SharedFrame frame)
    : d_frame(std::move(frame)), d_size(d_frame->block), d_hop(d_size / 2),
      d_blocks((d_frame->chips + d_hop - 1) / d_hop + 1),
      d_forward(d_size, Fft::Direction::forward, d_blocks, {1, d_size}, {1, d_size}),
      d_inverse(d_size, Fft::Direction::inverse, d_blocks, {1, d_size}, {1, d_size}),
      d_snr(d_blocks * d_size), d_inverses(2 * d_snr.size()), d_padded((d_blocks + 1) * d_hop),
      d_pieces(d_snr.size()), d_spectra(d_snr.size()), d_areas((d_blocks + 1) * (d_size + 1)),
      d_footprint_variances(d_frame->footprints.size() / 4) {
    for (size_t n = 0; n < d_size; ++n)
        d_window.insert(d_window.end(), 2, static_cast<float>(std::sin(pi * (n + 0.5) / d_size)));
}

void GainMap::clear() { std::fill(d_snr.begin(), d_snr.end(), 0.0F); }

void GainMap::add(const Tracks& channel, const float* precisions) {
    std::fill(d_pieces.begin(), d_pieces.end(), Sample());
    for (size_t block = 0; block < d_blocks; ++block) {
        const size_t chip = std::min(block * d_hop, channel.chips - 1);
        const float weight = std::sqrt(precisions[chip]);
        for (size_t i = 0; i < channel.count; ++i)
            d_pieces[block * d_size + (i & (d_size - 1))] +=
                weight * (channel.gains + i * channel.stride)[chip];
    }
    d_forward(d_pieces.data(), d_spectra.data());
    for (size_t n = 0; n < d_snr.size(); ++n)
        d_snr[n] += std::norm(d_spectra[n]);
}

void GainMap::set_prior(float variance) {
    d_variance = variance;
    const float power = variance * d_frame->symbol_energy;
    for (size_t block = 0; block < d_blocks; ++block) {
        const double* above = &d_areas[block * (d_size + 1) + 1];
        double* areas = &d_areas[(block + 1) * (d_size + 1) + 1];
        double row = 0;
        for (size_t place = 0; place < d_size; ++place) {
            const size_t cell = block * d_size + (place ^ d_hop);
            const float error = 1 / (1 + power * d_snr[cell]);
            d_inverses[2 * cell] = d_inverses[2 * cell + 1] = power * error / d_size;
            row += error;
            areas[place] = above[place] + row;
        }
    }
}

double GainMap::area_below(float time, float frequency) const {
    const size_t block = std::min(static_cast<size_t>(time), d_blocks - 1);
    const size_t bin = std::min(static_cast<size_t>(frequency), d_size - 1);
    const double later = time - static_cast<float>(block);
    const double higher = frequency - static_cast<float>(bin);
    const double *near = &d_areas[block * (d_size + 1) + bin], *far = near + d_size + 1;
    return (1 - later) * (near[0] + higher * (near[1] - near[0])) +
           later * (far[0] + higher * (far[1] - far[0]));
}

void GainMap::symbol_variances(Span<float> variances) {
    for (size_t index = 0; index < d_footprint_variances.size(); ++index) {
        const float* edges = &d_frame->footprints[4 * index];
        const double area = area_below(edges[1], edges[3]) - area_below(edges[1], edges[2]) -
                            area_below(edges[0], edges[3]) + area_below(edges[0], edges[2]);
        // The mean square error of the biased estimate, over the prior's variance.
        const double error =
            std::clamp(area / ((edges[1] - edges[0]) * (edges[3] - edges[2])), 1e-8, 1 - 1e-5);
        d_footprint_variances[index] =
            static_cast<float>(error / (1 - error)) * d_variance * d_frame->symbol_energy;
    }
    for (size_t i = 0; i < variances.size(); ++i)
        variances[i] =
            d_footprint_variances[d_frame->symbol_footprints[i]] / d_frame->symbol_energies[i];
}

void GainMap::invert(Sample* chips) {
    std::fill(d_padded.begin(), d_padded.end(), Sample());
    std::copy_n(chips, d_frame->chips, &d_padded[d_hop]);
    for (size_t block = 0; block < d_blocks; ++block)
        weigh(floats(&d_padded[block * d_hop]), d_window.data(), floats(&d_pieces[block * d_size]),
              2 * d_size);
    d_forward(d_pieces.data(), d_spectra.data());
    weigh(floats(d_spectra.data()), d_inverses.data(), floats(d_spectra.data()), d_inverses.size());
    d_inverse(d_spectra.data(), d_pieces.data());
    std::fill(d_padded.begin(), d_padded.end(), Sample());
    for (size_t block = 0; block < d_blocks; ++block)
        weigh(floats(&d_pieces[block * d_size]), d_window.data(), floats(&d_padded[block * d_hop]),
              2 * d_size, true);
    std::copy_n(&d_padded[d_hop], d_frame->chips, chips);
}

} // namespace gr::zakotfs::generic
