#include "core/waveforms/zak/strip_probe.h"

#include "core/kernels/vector_kernels.h"

namespace gr::zakotfs {

StripProbe::StripProbe(std::shared_ptr<const ZakFrame> frame)
    : d_frame(std::move(frame)),
      d_pulse(d_frame->pulse.sampled(ZakFrame::oversampling, d_frame->pulse_reach)) {
    const ZakFrame& zak = *d_frame;
    constexpr int per_bin = ZakFrame::oversampling;
    for (float& tap : d_pulse)
        tap /= per_bin;
    const int guard = zak.region.guard_bins;
    const BinRange delays{-guard - 2, zak.spread_bins + std::max(guard, 1)};
    d_clean = {per_bin * (zak.read_delays.first - delays.first),
               per_bin * (zak.read_delays.last - delays.first)};
    d_reading.profile.resize(per_bin * (delays.size() - 1) + 1);
    d_reading.rotation_lag = zak.delay_bins / zak.link.zak.bandwidth / zak.pilot_rows.size();
    d_response.resize(d_reading.profile.size());
    d_previous.resize(d_reading.profile.size());

    float energy = 0;
    for (size_t i = 0; i < zak.window.weights.size(); ++i) {
        const size_t cell = wrapped(zak.window.first + static_cast<ptrdiff_t>(i), zak.cells);
        const Sample sent = zak.pilot_samples[cell] * zak.window.weights[i];
        if (zak.window.weights[i] > 0.3F && std::abs(sent) > 1e-6F * zak.pilot_amplitude) {
            d_combs.push_back({per_bin * (i + ZakFrame::tail + delays.first), sent});
            energy += std::norm(sent);
        }
    }
    // Weighted by what was sent, a path of unit gain then gives a profile that peaks at 1.
    for (Comb& comb : d_combs)
        comb.sent = std::conj(comb.sent) / std::sqrt(std::norm(comb.sent) * energy);
}

const PilotReading& StripProbe::read(Span<const Sample> window) {
    std::vector<float>& profile = d_reading.profile;
    std::fill(profile.begin(), profile.end(), 0.0F);
    std::fill(d_previous.begin(), d_previous.end(), Sample());
    Sample rotation;
    for (const Comb& comb : d_combs) {
        filter(floats(&window[comb.offset]), 2, d_pulse, floats(d_response.data()),
               2 * d_response.size());
        for (size_t i = 0; i < profile.size(); ++i) {
            d_response[i] *= comb.sent;
            profile[i] += std::norm(d_response[i]);
        }
        for (int i = d_clean.first; i <= d_clean.last; i += ZakFrame::oversampling)
            rotation += d_response[i] * std::conj(d_previous[i]);
        d_response.swap(d_previous);
    }
    d_reading.rotation = rotation;
    return d_reading;
}

} // namespace gr::zakotfs
