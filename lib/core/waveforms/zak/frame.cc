#include "core/waveforms/zak/frame.h"

#include "core/kernels/vector_kernels.h"
#include "core/require.h"
#include "core/waveforms/zak/grid_pilot.h"
#include "core/waveforms/zak/spread_pilot.h"

#include <algorithm>
#include <cmath>

namespace gr::zakotfs {
namespace {

PilotRegion region_of(const LinkConfig& link, size_t cells) {
    const PilotRegion region(link.zak.bandwidth, cells, link.delay_spread, link.max_doppler,
                             link.zak.allocation);
    require(region.spread_bins <= 512, "the delay spread must lie between 0 and 512 delay bins");
    return region;
}

} // namespace

ZakFrame::ZakFrame(const LinkConfig& link)
    : link(link), pulse(Pulse::of_delay(link.zak)), window(link.zak),
      delay_bins(link.zak.delay_bins), doppler_bins(link.zak.doppler_bins),
      cells(delay_bins * doppler_bins), transform(delay_bins, doppler_bins),
      region(region_of(link, cells)), spread_bins(region.spread_bins), pulse_reach(pulse.reach()),
      pilot_column(doppler_bins / 2), read_delays(region.read_delays()), pilot_grid(cells),
      pilot_samples(cells), first_unfolded(window.first - tail) {
    for (const float weight : window.weights)
        d_paired_weights.insert(d_paired_weights.end(), 2, weight);
    place_data(guarded_rows());
    place_pilots();
    lay_out();
}

/// The delay bins around which guard strips lie.
std::vector<size_t> ZakFrame::guarded_rows() {
    const ZakConfig& zak = link.zak;
    require(zak.pilots >= 1 && zak.pilots <= 64, "there must be between 1 and 64 pilots");
    if (zak.pilot == PilotKind::grid) {
        const std::vector<size_t> rows = occupied_rows(zak);
        return zak.superimposed ? std::vector<size_t>() : rows;
    }
    const size_t strips = zak.pilot == PilotKind::point         ? 1
                          : zak.pilot == PilotKind::interleaved ? zak.pilots
                                                                : 0;
    require(strips * region.strip_bins() < delay_bins, "the pilot strip leaves no room for data");
    for (size_t strip = 0; strip < strips; ++strip)
        pilot_rows.push_back((2 * strip + 1) * delay_bins / (2 * strips));
    return pilot_rows;
}

/// Where the strips would leave no room, the data lies under the pilot.
void ZakFrame::place_data(const std::vector<size_t>& guarded) {
    const int half_strip = region.strip_bins() / 2;
    std::vector<bool> reserved(delay_bins);
    for (const size_t row : guarded)
        for (int k = -half_strip; k <= half_strip; ++k)
            reserved[wrapped(static_cast<int>(row) + k, delay_bins)] = true;
    const bool has_room = std::find(reserved.begin(), reserved.end(), false) != reserved.end();
    for (size_t k = 0; k < delay_bins; ++k)
        if (!reserved[k] || !has_room)
            data_rows.push_back(k);
}

void ZakFrame::place_pilots() {
    const ZakConfig& zak = link.zak;
    require(std::abs(zak.pdr_db) <= 60, "the PDR must lie between -60 and 60 dB");
    // A frame's energy is M N, of which the pilots take PDR / (1 + PDR).
    const double pdr = zak.pilot == PilotKind::none ? 0 : std::pow(10, zak.pdr_db / 10);
    const double pilot_energy = cells * pdr / (1 + pdr);
    data_amplitude = std::sqrt((cells - pilot_energy) / (data_rows.size() * doppler_bins));
    pilot_amplitude = pilot_rows.empty() ? 0 : std::sqrt(pilot_energy / pilot_rows.size());
    for (const size_t k : pilot_rows)
        pilot_grid[k * doppler_bins + pilot_column] = pilot_amplitude;
    if (zak.pilot == PilotKind::grid)
        pilot_grid = with_energy(zak.pilot_grid, pilot_energy);
    transform.inverse(pilot_grid.data(), pilot_samples.data());
    if (zak.pilot == PilotKind::spread) {
        pilot_samples = spread_pilot(delay_bins, doppler_bins, zak.spread_slope);
        for (Sample& sample : pilot_samples)
            sample *= static_cast<float>(std::sqrt(pilot_energy / cells));
        transform.forward(pilot_samples.data(), pilot_grid.data());
    }
}

void ZakFrame::choose_dopplers() {
    const bool is_grid = link.zak.pilot == PilotKind::grid;
    const size_t readable = doppler_bins * std::max<size_t>(1, pilot_rows.size());
    // Carrier tracking removes the mean Doppler shift, so a path can appear at twice the largest
    // shift. Four more bins hold the window's side lobes.
    const double expected =
        std::min(2 * region.doppler_spread, 2.0 * (is_grid ? cells : readable)) + 4;
    const int reach = static_cast<int>(std::ceil(std::max(expected, readable / 2.0)));
    tap_dopplers = {-reach, reach};
    if (!pilot_rows.empty()) {
        read_dopplers = resolved_dopplers = {-static_cast<int>(readable / 2),
                                             static_cast<int>(readable - 1) / 2};
        return;
    }
    resolved_dopplers = is_grid ? unaliased_dopplers(pilot_samples, region, reach) : tap_dopplers;
    const int read = region.spread_doppler_reach();
    read_dopplers = {std::max(-read, resolved_dopplers.first),
                     std::min(read, resolved_dopplers.last)};
}

void ZakFrame::lay_out() {
    require(link.zak.guard_bins >= 0 && link.zak.guard_bins <= (1 << 22),
            "the guard time must lie between 0 and 4,194,304 delay bins");
    choose_dopplers();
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
    layout.peak = peak_amplitude();
    layout.antennas = link.antennas;
}

double ZakFrame::peak_amplitude() const {
    float pilot_peak = 0, neighbour = 0;
    for (size_t n = 0; n < cells; ++n) {
        const float height = std::abs(pilot_samples[n]);
        pilot_peak = std::max(pilot_peak, height);
        neighbour = std::max(neighbour, std::min(height, std::abs(pilot_samples[(n + 1) % cells])));
    }
    // Data samples are nearly Gaussian, and pass 4.5 standard deviations once in 6e8.
    const double data_peak = 4.5 * data_amplitude;
    // Pulses in adjacent delay bins add up between their peaks, by up to about 3.5 dB.
    const double crest = pilot_rows.empty() && neighbour > 1e-3F * pilot_peak ? 1.5 : 1;
    const double peak = superimposed() ? data_peak + 1.5 * pilot_peak
                                       : std::max(data_peak, crest * pilot_peak + 0.5);
    double height = 1;
    for (int point = -pulse_reach * 2; point <= pulse_reach * 2; ++point)
        height = std::max(height, std::abs(pulse(point / 2.0)));
    return peak * height * *std::max_element(window.weights.begin(), window.weights.end());
}

void ZakFrame::fill_grid(Span<const Sample> symbols, Sample* grid) const {
    std::copy(pilot_grid.begin(), pilot_grid.end(), grid);
    const Sample* symbol = symbols.data();
    for (const size_t k : data_rows)
        for (size_t l = 0; l < doppler_bins; ++l)
            grid[k * doppler_bins + l] += data_amplitude * *symbol++;
}

void ZakFrame::read_data(const Sample* grid, float gain, Span<Sample> symbols) const {
    for (size_t row = 0, end = 1; row < data_rows.size(); row = end++) {
        while (end < data_rows.size() && data_rows[end] == data_rows[row] + end - row)
            ++end;
        copy_scaled(grid + data_rows[row] * doppler_bins, gain, &symbols[row * doppler_bins],
                    (end - row) * doppler_bins);
    }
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
