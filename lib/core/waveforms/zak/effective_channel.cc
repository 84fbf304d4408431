#include "core/waveforms/zak/effective_channel.h"

#include "core/kernels/vector_kernels.h"

#include <cmath>

namespace gr::zakotfs {
namespace {

constexpr size_t response_points_per_bin = 64;

} // namespace

EffectiveChannel::EffectiveChannel(std::shared_ptr<const ZakFrame> frame)
    : d_frame(std::move(frame)), d_fft(d_frame->cells, Fft::Direction::forward) {
    const int reach = d_frame->pulse_reach;
    std::vector<float> fine = d_frame->pulse.sampled(response_points_per_bin, reach);
    d_response.resize(fine.size() + 1);
    fine.resize(2 * d_response.size());
    filter(fine.data(), response_points_per_bin / ZakFrame::oversampling,
           d_frame->pulse.sampled(ZakFrame::oversampling, reach), d_response.data(),
           d_response.size());
}

double EffectiveChannel::response(double bins) const {
    const double position = std::abs(bins) * response_points_per_bin;
    if (!(position < d_response.size() - 1.0))
        return 0;
    const auto below = static_cast<size_t>(position);
    const double rise = d_response[below + 1] - d_response[below];
    return (d_response[below] + (position - below) * rise) / ZakFrame::oversampling;
}

void EffectiveChannel::taps_of_track(int delay, Span<const Sample> track, Span<Sample> row) const {
    const ZakFrame& zak = *d_frame;
    AlignedVector<Sample> windowed(track.size()), folded(zak.cells), spectrum(zak.cells);
    for (size_t i = 0; i < track.size(); ++i)
        windowed[i] = track[i] * zak.weight(zak.window.first + static_cast<int>(i) + delay);
    zak.fold(windowed.data(), folded.data());
    d_fft(folded.data(), spectrum.data());
    // On a tiny grid the Doppler taps repeat, and each counts once.
    const auto cells = static_cast<int>(zak.cells);
    for (int l = zak.tap_dopplers.first; l <= zak.tap_dopplers.last; ++l)
        row[l - zak.tap_dopplers.first] =
            2 * l >= -cells && 2 * l < cells
                ? spectrum[wrapped(l, zak.cells)] / static_cast<float>(cells)
                : Sample();
}

void EffectiveChannel::taps_of_paths(Span<const Path> paths, Span<Sample> taps) const {
    const ZakFrame& zak = *d_frame;
    const double bandwidth = zak.link.zak.bandwidth;
    const size_t pulses = zak.window.weights.size();
    AlignedVector<Sample> tones(paths.size() * pulses), track(pulses);
    for (size_t p = 0; p < paths.size(); ++p) {
        const double turns = paths[p].doppler / bandwidth;
        const std::complex<double> step = std::polar(1.0, two_pi * turns);
        std::complex<double> tone =
            paths[p].gain * std::polar(1.0, two_pi * turns * (ZakFrame::tail + zak.pulse_reach));
        for (size_t i = 0; i < pulses; ++i, tone *= step)
            tones[p * pulses + i] = Sample(tone);
    }
    for (int k = zak.tap_delays.first; k <= zak.tap_delays.last; ++k) {
        std::fill(track.begin(), track.end(), Sample());
        for (size_t p = 0; p < paths.size(); ++p) {
            // The two pulses overlap around the point halfway between them.
            const double apart = k - paths[p].delay * bandwidth;
            const Sample gain = static_cast<float>(response(apart)) *
                                phasor(paths[p].doppler / bandwidth * apart / 2);
            add_scaled(&tones[p * pulses], gain, track.data(), pulses);
        }
        taps_of_track(
            k, track,
            taps.subspan(zak.tap_index(k, zak.tap_dopplers.first), zak.tap_dopplers.size()));
    }
}

} // namespace gr::zakotfs
