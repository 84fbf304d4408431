#include "core/waveforms/ofdm/framer.h"

#include "core/kernels/vector_kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::zakotfs::ofdm {
Framer::Framer(const Slot& slot)
    : d_slot(slot), d_fft(slot.fft_size(), Fft::Direction::inverse), d_cells(slot.carriers()),
      d_bins(slot.fft_size()), d_body(slot.fft_size()), d_tail(slot.fade_in().size()) {}

void Framer::modulate(Span<const Sample> symbols, Span<Sample> window) {
    const size_t half = d_slot.carriers() / 2, size = d_slot.fft_size();
    const float scale = 1 / std::sqrt(static_cast<float>(d_slot.carriers()));
    const float amplitude = d_slot.data_amplitude();
    const Sample* next = symbols.data();
    Sample* out = std::fill_n(window.data(), d_slot.layout().lead, Sample());
    const std::vector<float>& fade_in = d_slot.fade_in();
    std::fill(d_tail.begin(), d_tail.end(), Sample());
    for (size_t symbol = 0, dmrs_index = 0; symbol < d_slot.symbols(); ++symbol) {
        if (d_slot.has_dmrs(symbol))
            std::fill(d_cells.begin(), d_cells.end(), Sample());
        for (const uint32_t carrier : d_slot.data_carriers(symbol))
            d_cells[carrier] = amplitude * *next++;
        if (d_slot.has_dmrs(symbol)) {
            const Sample* dmrs = d_slot.dmrs(dmrs_index++).data();
            for (const size_t carrier : d_slot.dmrs_carriers())
                d_cells[carrier] = *dmrs++;
        }
        copy_scaled(&d_cells[0], scale, &d_bins[size - half], half);
        copy_scaled(&d_cells[half], scale, &d_bins[0], half);
        d_fft(d_bins.data(), d_body.data());
        Sample* const prefix = out;
        out = std::copy(d_body.end() - d_slot.prefix(symbol), d_body.end(), out);
        out = std::copy(d_body.begin(), d_body.end(), out);
        for (size_t n = 0; n < fade_in.size(); ++n) {
            prefix[n] = fade_in[n] * prefix[n] + d_tail[n];
            d_tail[n] = (1 - fade_in[n]) * d_body[n];
        }
    }
    std::fill(std::copy(d_tail.begin(), d_tail.end(), out), window.end(), Sample());
}

Deframer::Deframer(const Slot& slot)
    : d_slot(slot), d_fft(slot.fft_size(), Fft::Direction::forward),
      d_inverse(slot.fft_size(), Fft::Direction::inverse), d_body(slot.fft_size()),
      d_bins(slot.fft_size()) {}

void Deframer::demodulate(Span<const Sample> window, Span<Sample> grid, Span<Sample> unfolded) {
    // The middle symbol comes last, so that it is the one that is searched for other users.
    for (size_t n = 1; n <= d_slot.symbols(); ++n) {
        const size_t symbol = (d_slot.symbols() / 2 + n) % d_slot.symbols();
        demodulate_symbol(window, symbol, &grid[symbol * d_slot.carriers()]);
    }
    const PrefixMatch match = match_prefixes(window, outer_symbols);
    unfolded[0] = match.correlation;
    unfolded[1] = match.power;
}

void Deframer::demodulate_symbol(Span<const Sample> window, size_t symbol, Sample* cells) {
    const size_t half = d_slot.carriers() / 2, size = d_slot.fft_size();
    const float scale = std::sqrt(static_cast<float>(d_slot.carriers())) / size;
    transform(window, symbol);
    copy_scaled(&d_bins[size - half], scale, cells, half);
    copy_scaled(&d_bins[0], scale, cells + half, half);
}

void Deframer::transform(Span<const Sample> window, size_t symbol) {
    // An aligned copy costs less than FFTW's unaligned plan, and rounds alike wherever it lay.
    const Sample* body = &window[d_slot.body(symbol)];
    if (!Fft::is_aligned(body)) {
        std::copy_n(body, d_body.size(), d_body.data());
        body = d_body.data();
    }
    d_fft(body, d_bins.data());
}

Span<Sample> Deframer::foreign_bins() {
    return {&d_bins[d_slot.carriers() / 2], d_slot.fft_size() - d_slot.carriers()};
}

PrefixMatch Deframer::match_prefixes(Span<const Sample> window, size_t skipped) {
    const PrefixMatch plain = match(window, skipped, false);
    return has_neighbours(plain) ? match(window, skipped, true) : plain;
}

/// Whether the FFT bins outside the link's band hold more than noise. The noise level is the part
/// of the prefixes' power that does not correlate with the symbols' ends.
bool Deframer::has_neighbours(const PrefixMatch& plain) {
    const float energy = moments(foreign_bins().data(), foreign_bins().size()).energy;
    const float noise = plain.power - std::sqrt(std::norm(plain.correlation));
    // The last term covers what a Doppler shift spills from our own sub-carriers.
    return energy / (foreign_bins().size() * d_slot.fft_size()) > 2 * noise + 0.04F * plain.power;
}

PrefixMatch Deframer::match(Span<const Sample> window, size_t skipped, bool own_band_only) {
    const size_t length = matched_prefix(d_slot), size = d_slot.fft_size();
    Sample correlation;
    float power = 0;
    for (size_t symbol = skipped; symbol + skipped < d_slot.symbols(); ++symbol) {
        const Sample *prefix = &window[d_slot.body(symbol) - length], *end = prefix + size;
        if (own_band_only) {
            // What the other bins put into the symbol's end is taken from there and from its
            // prefix.
            transform(window, symbol);
            std::fill(foreign_bins().begin(), foreign_bins().end(), Sample());
            d_inverse(d_bins.data(), d_body.data());
            Sample* own_end = &d_body[size - length];
            for (size_t n = 0; n < length; ++n) {
                own_end[n] /= static_cast<float>(size);
                d_body[n] = prefix[n] - end[n] + own_end[n];
            }
            prefix = d_body.data();
            end = own_end;
        }
        for (size_t n = 0; n < length; ++n) {
            correlation += std::conj(prefix[n]) * end[n];
            power += std::norm(prefix[n]) + std::norm(end[n]);
        }
    }
    const float count = length * (d_slot.symbols() - 2 * skipped);
    return {correlation / count, power / (2 * count)};
}

} // namespace gr::zakotfs::ofdm
