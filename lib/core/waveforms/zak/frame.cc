#include "core/waveforms/zak/frame.h"

#include "core/kernels/vector_kernels.h"
#include "core/require.h"
#include "core/waveforms/zak/spread_pilot.h"

#include <cmath>

namespace gr::zakotfs {
namespace {

int delay_spread_bins(const LinkConfig& link) {
    const double bins = link.zak.bandwidth * link.delay_spread;
    require(link.zak.bandwidth > 0, "the bandwidth must be positive");
    require(bins >= 0 && bins <= 512.001, "the delay spread must lie between 0 and 512 delay bins");
    return static_cast<int>(std::ceil(bins - 1e-9));
}

} // namespace

ZakFrame::ZakFrame(const LinkConfig& link)
    : link(link), pulse(link.zak.pulse, link.zak.delay_roll_off), window(link.zak),
      delay_bins(link.zak.delay_bins), doppler_bins(link.zak.doppler_bins),
      cells(delay_bins * doppler_bins), transform(delay_bins, doppler_bins),
      spread_bins(delay_spread_bins(link)), pulse_reach(pulse.reach()),
      pilot_column(doppler_bins / 2), pilot_grid(cells), pilot_samples(cells),
      first_unfolded(window.first - tail) {
    for (const float weight : window.weights)
        d_paired_weights.insert(d_paired_weights.end(), 2, weight);
    place_pilots();
    lay_out();
}

void ZakFrame::place_pilots() {
    const ZakConfig& zak = link.zak;
    require(zak.allocation >= 1 && zak.allocation <= 5, "the allocation must lie between 1 and 5");
    require(zak.pilots >= 1 && zak.pilots <= 64, "there must be between 1 and 64 pilots");
    require(std::abs(zak.pdr_db) <= 60, "the PDR must lie between -60 and 60 dB");
    const int guard = 5 - zak.allocation;
    read_delays = {-(guard + 1) / 2, spread_bins + guard / 2};

    const size_t strips = zak.pilot == PilotKind::point         ? 1
                          : zak.pilot == PilotKind::interleaved ? zak.pilots
                                                                : 0;
    const size_t half_strip = spread_bins + guard;
    require(strips * (2 * half_strip + 1) < delay_bins, "the pilot strip leaves no room for data");
    std::vector<bool> reserved(delay_bins);
    for (size_t strip = 0; strip < strips; ++strip) {
        pilot_rows.push_back((2 * strip + 1) * delay_bins / (2 * strips));
        for (size_t k = 0; k <= 2 * half_strip; ++k)
            reserved[(pilot_rows.back() + delay_bins - half_strip + k) % delay_bins] = true;
    }
    for (size_t k = 0; k < delay_bins; ++k)
        if (!reserved[k])
            data_rows.push_back(k);

    // A frame's energy is M N, of which the pilots take PDR / (1 + PDR).
    const double pdr = zak.pilot == PilotKind::none ? 0 : std::pow(10, zak.pdr_db / 10);
    const double pilot_energy = cells * pdr / (1 + pdr);
    data_amplitude = std::sqrt((cells - pilot_energy) / (data_rows.size() * doppler_bins));
    pilot_amplitude = strips ? std::sqrt(pilot_energy / strips) : 0;
    for (const size_t k : pilot_rows)
        pilot_grid[k * doppler_bins + pilot_column] = pilot_amplitude;
    transform.inverse(pilot_grid.data(), pilot_samples.data());
    if (zak.pilot == PilotKind::spread) {
        pilot_samples = spread_pilot(delay_bins, doppler_bins, zak.spread_slope);
        for (Sample& sample : pilot_samples)
            sample *= static_cast<float>(std::sqrt(pilot_energy / cells));
        transform.forward(pilot_samples.data(), pilot_grid.data());
    }
}

void ZakFrame::lay_out() {
    const double doppler_spread = link.max_doppler * cells / link.zak.bandwidth;
    require(doppler_spread >= 0, "the largest Doppler shift must not be negative");
    require(link.zak.guard_bins >= 0 && link.zak.guard_bins <= (1 << 22),
            "the guard time must lie between 0 and 4,194,304 delay bins");
    // A receiver centres the mean Doppler shift, so a path can lie twice the largest off centre.
    const size_t readable = doppler_bins * std::max<size_t>(1, pilot_rows.size());
    const double expected = std::min(2 * doppler_spread, 2.0 * readable) + 4;
    const int reach = static_cast<int>(std::ceil(std::max(expected, readable / 2.0)));
    tap_dopplers = {-reach, reach};
    read_dopplers = {-static_cast<int>(readable / 2), static_cast<int>(readable - 1) / 2};
    if (pilot_rows.empty()) {
        const int read =
            static_cast<int>(std::min<double>(reach, std::ceil(1.5 * doppler_spread + 1)));
        read_dopplers = {-read, read};
    }
    tap_delays = {-tail, spread_bins + tail};

    const int start = -static_cast<int>(cells / 2);
    layout.sample_rate = oversampling * link.zak.bandwidth;
    layout.bandwidth = link.zak.bandwidth;
    layout.occupied = pulse.occupied() * link.zak.bandwidth;
    layout.data_symbols = data_rows.size() * doppler_bins;
    layout.grid = cells;
    layout.unfolded = window.weights.size() + spread_bins + 2 * tail;
    layout.taps = tap_delays.size() * tap_dopplers.size();
    layout.window = oversampling * (layout.unfolded + 2 * pulse_reach);
    layout.lead = oversampling * (start - first_unfolded + pulse_reach);
    layout.onset = oversampling * (start - window.first);
    layout.duration = oversampling * cells;
    layout.step = oversampling * (cells + link.zak.guard_bins);
    layout.max_delay = oversampling * spread_bins;
    layout.delay_bin = oversampling;

    // Data samples are nearly Gaussian, and pass 4.5 standard deviations once in 6e8.
    float pilot_peak = 0;
    for (const Sample value : pilot_samples)
        pilot_peak = std::max(pilot_peak, std::abs(value));
    const double data_peak = 4.5 * data_amplitude;
    const double peak = pilot_rows.empty() ? data_peak + 1.5 * pilot_peak
                                           : std::max<double>(data_peak, pilot_peak + 0.5);
    layout.peak = peak * pulse(0) * *std::max_element(window.weights.begin(), window.weights.end());
}

void ZakFrame::fill_grid(Span<const Sample> symbols, Sample* grid) const {
    std::copy(pilot_grid.begin(), pilot_grid.end(), grid);
    const Sample* symbol = symbols.data();
    for (const size_t k : data_rows)
        for (size_t l = 0; l < doppler_bins; ++l)
            grid[k * doppler_bins + l] += data_amplitude * *symbol++;
}

/// Cuts the window's pulses where their cells wrap around, and where they begin to repeat.
template <class Visit>
void ZakFrame::for_each_run(const Visit& visit) const {
    for (size_t pulse = 0, count = 0; pulse < window.weights.size(); pulse += count) {
        const size_t cell = wrapped(window.first + static_cast<ptrdiff_t>(pulse), cells);
        count = std::min(cells - std::max(cell, pulse % cells), window.weights.size() - pulse);
        visit(pulse, cell, count);
    }
}

void ZakFrame::fold(const Sample* pulses, Sample* samples) const {
    for_each_run([&](size_t pulse, size_t cell, size_t count) {
        weigh(floats(pulses + pulse), &d_paired_weights[2 * pulse], floats(samples + cell),
              2 * count, pulse >= cells);
    });
}

void ZakFrame::unfold(const Sample* samples, Sample* pulses) const {
    for_each_run([&](size_t pulse, size_t cell, size_t count) {
        weigh(floats(samples + cell), &d_paired_weights[2 * pulse], floats(pulses + pulse),
              2 * count);
    });
}

} // namespace gr::zakotfs
