#include "core/waveforms/zak/folded_channel.h"

#include "core/kernels/band_kernels.h"
#include "core/kernels/vector_kernels.h"

#include <cmath>

namespace gr::zakotfs {

FoldedChannel::FoldedChannel(std::shared_ptr<const ZakFrame> frame, Domain domain,
                             size_t knot_spacing)
    : d_frame(std::move(frame)), d_domain(domain), d_knots(d_frame->cells / knot_spacing),
      d_forward(d_frame->cells, Fft::Direction::forward, 1 / std::sqrt(1.0F * d_frame->cells)),
      d_inverse(d_frame->cells, Fft::Direction::inverse, 1 / std::sqrt(1.0F * d_frame->cells)),
      d_coarse(d_knots, Fft::Direction::inverse), d_spectrum(d_frame->cells),
      d_values(d_frame->cells + 4) {}

bool FoldedChannel::is_smooth(BinRange across, size_t knots) {
    // Up to 0.15 cycles between knots, cubic interpolation errs by under -35 dB of a harmonic.
    return std::max(-across.first, across.last) <= 0.15 * knots;
}

/// In time:      A[n + k, n] = sum over l of h_eff[k, l] exp(j 2 pi l n / M N)
/// In frequency: A[f + l, f] = sum over k of h_eff[k, l] exp(-j 2 pi (f + l) k / M N)
const Sample* FoldedChannel::sample(Span<const Sample> taps, int diagonal, BinRange across,
                                    bool coarse) {
    const ZakFrame& zak = *d_frame;
    const size_t size = coarse ? d_knots : zak.cells;
    const bool in_time = d_domain == Domain::time;
    const double turns = in_time ? 0 : static_cast<double>(diagonal) / zak.cells;
    const Sample step = phasor(turns);
    Sample twist = phasor(-turns * across.last) * std::sqrt(coarse ? 1.0F : zak.cells);
    std::fill_n(d_spectrum.begin(), size, Sample());
    size_t bin = wrapped(in_time ? across.first : -across.last, size);
    for (int i = 0; i <= across.last - across.first; ++i, twist *= step) {
        d_spectrum[bin] += twist * taps[in_time ? zak.tap_index(diagonal, across.first + i)
                                                : zak.tap_index(across.last - i, diagonal)];
        bin = bin + 1 == size ? 0 : bin + 1;
    }
    Sample* values = &d_values[2];
    (coarse ? d_coarse : d_inverse)(d_spectrum.data(), values);
    values[-1] = values[size - 1];
    values[size] = values[0];
    values[size + 1] = values[1];
    return values;
}

const Sample* FoldedChannel::knots(Span<const Sample> taps, int diagonal) {
    return sample(taps, diagonal,
                  d_domain == Domain::time ? d_frame->tap_dopplers : d_frame->tap_delays, true);
}

void FoldedChannel::build(Span<const Sample> taps, BinRange delays, BinRange dopplers,
                          BandMatrix& matrix) {
    const size_t cells = d_frame->cells;
    const bool in_time = d_domain == Domain::time;
    const BinRange band = in_time ? delays : dopplers, across = in_time ? dopplers : delays;
    const bool knots_only = matrix.size() < cells;
    const bool smooth = knots_only || (d_knots * lanes == cells && is_smooth(across, d_knots));
    matrix.set_band(band.first, band.size());
    for (int i = band.first; i <= band.last; ++i) {
        const Sample* values = sample(taps, i, across, smooth);
        if (smooth && !knots_only)
            interpolate_blocks(values - 1, d_knots, matrix.diagonal(i - band.first));
        else
            split(values, matrix.diagonal(i - band.first), matrix.size());
    }
}

void FoldedChannel::from_time(const Sample* samples, Sample* values) const {
    if (d_domain == Domain::time)
        std::copy_n(samples, d_frame->cells, values);
    else
        d_forward(samples, values);
}

void FoldedChannel::to_time(const Sample* values, Sample* samples) const {
    if (d_domain == Domain::time)
        std::copy_n(values, d_frame->cells, samples);
    else
        d_inverse(values, samples);
}

} // namespace gr::zakotfs
