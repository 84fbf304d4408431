#include "core/zak/folded_channel.h"

#include "core/kernels/band_kernels.h"
#include "core/kernels/vector_kernels.h"

#include <cmath>

namespace gr::zakotfs {

FoldedChannel::FoldedChannel(std::shared_ptr<const ZakFrame> frame, Domain domain)
    : d_frame(std::move(frame)), d_domain(domain),
      d_forward(d_frame->cells, Fft::Direction::forward),
      d_inverse(d_frame->cells, Fft::Direction::inverse),
      d_coefficients(std::max(d_frame->tap_delays.size(), d_frame->tap_dopplers.size())),
      d_spectrum(d_frame->cells), d_values(d_frame->cells + 4) {
    const BinRange band = domain == Domain::time ? d_frame->tap_delays : d_frame->tap_dopplers;
    d_matrix = BandMatrix(d_frame->cells, band.first, band.last);
    if (d_frame->cells % lanes == 0 && d_frame->cells >= 2 * lanes)
        d_coarse.emplace(d_frame->cells / lanes, Fft::Direction::inverse);
}

const BandMatrix& FoldedChannel::build(Span<const Sample> taps, BinRange delays,
                                       BinRange dopplers) {
    const ZakFrame& zak = *d_frame;
    if (d_domain == Domain::time) {
        // A[n + k, n] = sum over l of h_eff[k, l] exp(j 2 pi l n / M N)
        d_matrix.set_band(delays.first, delays.size());
        for (int k = delays.first; k <= delays.last; ++k) {
            std::copy_n(&taps[zak.tap_index(k, dopplers.first)], dopplers.size(),
                        d_coefficients.begin());
            synthesize(dopplers, d_matrix.diagonal(k - delays.first));
        }
        return d_matrix;
    }
    // A[f + l, f] = sum over k of h_eff[k, l] exp(-j 2 pi (f + l) k / M N)
    d_matrix.set_band(dopplers.first, dopplers.size());
    for (int l = dopplers.first; l <= dopplers.last; ++l) {
        const double turns = static_cast<double>(l) / zak.cells;
        const Sample step = phasor(turns);
        Sample twist = phasor(-turns * delays.last);
        for (int k = delays.last; k >= delays.first; --k, twist *= step)
            d_coefficients[delays.last - k] = taps[zak.tap_index(k, l)] * twist;
        synthesize({-delays.last, -delays.first}, d_matrix.diagonal(l - dopplers.first));
    }
    return d_matrix;
}

void FoldedChannel::synthesize(BinRange harmonics, Planar diagonal) {
    const size_t cells = d_frame->cells;
    // Up to 0.15 cycles a block, cubic interpolation errs by under -35 dB of the fastest harmonic.
    const int fastest = std::max(-harmonics.first, harmonics.last);
    const bool smooth = d_coarse && fastest * lanes <= 0.15 * cells;
    const size_t size = smooth ? cells / lanes : cells;
    std::fill_n(d_spectrum.begin(), size, Sample());
    size_t bin = wrapped(harmonics.first, size);
    for (size_t i = 0; i < harmonics.size(); ++i) {
        d_spectrum[bin] += d_coefficients[i];
        bin = bin + 1 == size ? 0 : bin + 1;
    }
    Sample* values = &d_values[2];
    if (!smooth) {
        d_inverse(d_spectrum.data(), values);
        split(values, diagonal, cells);
        return;
    }
    (*d_coarse)(d_spectrum.data(), values);
    values[-1] = values[size - 1];
    std::copy_n(values, 2, values + size);
    interpolate_blocks(values - 1, size, diagonal);
}

void FoldedChannel::from_time(const Sample* samples, Sample* values) const {
    transform(d_forward, samples, values);
}

void FoldedChannel::to_time(const Sample* values, Sample* samples) const {
    transform(d_inverse, values, samples);
}

void FoldedChannel::transform(const Fft& fft, const Sample* in, Sample* out) const {
    const size_t cells = d_frame->cells;
    if (d_domain == Domain::time) {
        std::copy_n(in, cells, out);
        return;
    }
    fft(in, out);
    const float scale = 1 / std::sqrt(static_cast<float>(cells));
    for (size_t n = 0; n < cells; ++n)
        out[n] *= scale;
}

} // namespace gr::zakotfs
