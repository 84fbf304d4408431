#include "core/sync/acquisition.h"

#include "core/sync/sync_kernels.h"

#include <cmath>
#include <numeric>

namespace gr::zakotfs {
namespace {

/// Thresholds on a cell's power over the noise floor. One antenna's noise passes a threshold t with
/// the probability exp(-t): 0.01 for a cell that joins the delay profile, and 6e-6 for a path.
constexpr float above_noise = 4.5F, surely_an_echo = 12;

std::deque<AmbiguityMap> channel_maps(const LinkConfig& link, const Preamble& preamble) {
    // The map is centred on the strongest path, and the others may lie a whole spread to either
    // side.
    const double highest =
        std::min(0.5, 2 * link.max_doppler / preamble.chip_rate + 1.0 / preamble.header_chips);
    std::deque<AmbiguityMap> maps;
    for (int antenna = 0; antenna < link.antennas; ++antenna)
        maps.emplace_back(preamble.header_chips, highest,
                          2 * (preamble.delay_chips + 3) * preamble.samples_per_chip,
                          preamble.samples_per_chip);
    return maps;
}

} // namespace

Acquirer::Acquirer(const LinkConfig& link, const FrameLayout& layout, const Preamble& preamble)
    : d_layout(layout), d_preamble(preamble), d_filter(preamble.chip_filter()),
      d_matched(preamble.pulse), d_maps(channel_maps(link, preamble)),
      d_samples(preamble.header_chips * preamble.samples_per_chip + d_maps[0].lags()),
      d_signal(1, d_samples.size()), d_chips(preamble.header_chips), d_carrier(1, d_chips.size()),
      d_profile(d_maps[0].lags()), d_highest(d_profile.size()), d_bins(d_profile.size()) {
    for (float& tap : d_matched)
        tap /= static_cast<float>(preamble.samples_per_chip);
    d_echoes.reserve(d_profile.size());
}

Acquisition Acquirer::acquire(const PerAntenna<const Sample*>& first_chips,
                              const HeaderReader::Reading& reading) {
    const ptrdiff_t lag_zero = reading.strongest - static_cast<ptrdiff_t>(d_profile.size() / 2);
    const ptrdiff_t header = lag_zero + d_preamble.chirp_chips * d_preamble.samples_per_chip;
    d_preamble.spread(*reading.header, d_chips);
    fill_tone(reading.frequency, d_carrier[0], d_chips.size());
    multiply(d_chips.data(), 0, 1, d_carrier[0], d_chips.data(), d_chips.size());
    std::fill(d_profile.begin(), d_profile.end(), 0.0F);
    std::fill(d_highest.begin(), d_highest.end(), 0.0F);
    Acquisition result;
    Centroid centroid;
    for (size_t antenna = 0; antenna < d_maps.size(); ++antenna)
        result.levels[antenna].header_share =
            explained_share(map_channel(first_chips[antenna] + header, reading, antenna, centroid));
    find_echoes();
    const auto [first, last] = echo_extent();

    // Frequencies are in cycles a chip from the strongest path's.
    const double shift = d_maps[0].cycles_per_chip(centroid.moment / centroid.total);
    double lowest = 1, highest = -1;
    for (size_t antenna = 0; antenna < d_maps.size(); ++antenna)
        widen_extent(d_maps[antenna], reading.power[antenna], lowest, highest);
    const auto hertz = [&](double offset) {
        return (reading.frequency + offset) * d_preamble.chip_rate;
    };
    result.frequencies = {hertz(shift), hertz(std::min(lowest, shift)),
                          hertz(std::max(highest, shift))};
    result.timing = lag_zero + place_timing(first, last);
    result.first_path = lag_zero + first;
    for (size_t antenna = 0; antenna < d_maps.size(); ++antenna) {
        Levels& levels = result.levels[antenna];
        measure_noise(first_chips[antenna] + lag_zero + std::lround(first), levels);
        measure_header(first_chips[antenna] + header, reading.power[antenna], levels);
        levels.noise *= static_cast<float>(d_layout.bandwidth / d_preamble.chip_rate);
    }
    return result;
}

/// `power` is the header's, with its noise, after the matched filter.
void Acquirer::measure_header(const Sample* header, float power, Levels& levels) const {
    constexpr float boost = Preamble::boost * Preamble::boost;
    levels.signal = std::max(power - levels.noise, 0.1F * power) / boost;
    levels.explained = levels.header_share * power / boost;
    levels.unexplained = (1 - levels.header_share) * power;
    const size_t count = d_preamble.header_chips * d_preamble.samples_per_chip;
    const auto sums = moments(header, count);
    levels.raw_header = (sums.energy - std::norm(sums.sum) / count) / count;
    // The matched filter passes all of the header, so 30 % more before it is an adjacent channel.
    levels.crowded = levels.raw_header - levels.raw_noise > 1.3F * power;
}

/// Adds one antenna's paths to the profile and the centroid. Returns the power of its peaks.
float Acquirer::map_channel(const Sample* start, const HeaderReader::Reading& reading,
                            size_t antenna, Centroid& centroid) {
    AmbiguityMap& map = d_maps[antenna];
    filter(floats(start - d_matched.size() / 2), 2, d_matched, floats(d_samples.data()),
           2 * d_samples.size());
    subtract(d_samples.data(), reading.dc[antenna], d_samples.size());
    split(d_samples.data(), d_signal[0], d_samples.size());
    map.compute(d_signal[0], d_chips);

    const float scale = 1 / (reading.power[antenna] * d_preamble.header_chips + 1e-30F);
    const float before = std::accumulate(d_profile.begin(), d_profile.end(), 0.0F);
    for (int bin = -map.highest_bin(); bin <= map.highest_bin(); ++bin) {
        const float excess = add_strong_cells(map.row(bin), map.lags(), scale, above_noise, bin,
                                              {d_profile.data(), d_highest.data(), d_bins.data()});
        centroid.total += excess;
        centroid.moment += excess * bin;
    }
    return std::accumulate(d_profile.begin(), d_profile.end(), 0.0F) - before;
}

/// The share of the header's power that lies in a map's peaks.
float Acquirer::explained_share(float peaks) const {
    // Noise alone adds E[p - 1; p > t] = t exp(-t) to the profile for each cell.
    const auto cells = static_cast<float>(d_profile.size() * (2 * d_maps[0].highest_bin() + 1));
    // The map has two bins for each independent shift, and a lag for each sample of a chip.
    const auto whole =
        static_cast<float>(2 * d_preamble.samples_per_chip * d_preamble.header_chips);
    return std::clamp((peaks - cells * above_noise * std::exp(-above_noise)) / whole, 0.01F, 1.0F);
}

/// Widens `lowest` and `highest` to a map's outermost paths in frequency. A raised-cosine window
/// over the header, applied as three taps across the bins, keeps strong paths' side lobes below
/// weak ones.
void Acquirer::widen_extent(const AmbiguityMap& map, float header_power, double& lowest,
                            double& highest) {
    constexpr float side = 0.35F, noise_gain = 1 + 2 * side * side;
    const float floor = header_power * d_preamble.header_chips + 1e-30F;
    const float least = std::sqrt(surely_an_echo * noise_gain * floor);
    for (size_t lag = 0; lag < map.lags(); ++lag) {
        if (d_highest[lag] < surely_an_echo)
            continue;
        const auto tapered = [&](int bin) {
            const Sample sides = map.row(bin - 2)[lag] + map.row(bin + 2)[lag];
            return std::sqrt(std::norm(map.row(bin)[lag] - side * sides));
        };
        float below = tapered(-map.highest_bin() - 1), here = tapered(-map.highest_bin());
        for (int bin = -map.highest_bin(); bin <= map.highest_bin(); ++bin) {
            const float above = tapered(bin + 1);
            if (here > least && here > below && here >= above) {
                const double peak =
                    map.cycles_per_chip(bin + (above - below) / (2.0 * (2 * here - above - below)));
                const float power = std::norm(map.row(bin)[lag]) / floor;
                if ((peak < lowest || peak > highest) && !is_side_lobe(lag, bin, power)) {
                    lowest = std::min(lowest, peak);
                    highest = std::max(highest, peak);
                }
            }
            below = std::exchange(here, above);
        }
    }
}

void Acquirer::find_echoes() {
    d_echoes.clear();
    const float strongest = *std::max_element(d_profile.begin(), d_profile.end());
    for (size_t lag = 1; lag + 1 < d_profile.size(); ++lag) {
        const float power = d_profile[lag];
        if (power <= d_profile[lag - 1] || power < d_profile[lag + 1] ||
            (d_highest[lag] < surely_an_echo && power < strongest))
            continue;
        const double before = std::sqrt(d_profile[lag - 1]), after = std::sqrt(d_profile[lag + 1]);
        const double bend = std::max(2 * std::sqrt(power) - before - after, 1e-9);
        d_echoes.push_back({lag + (after - before) / (2 * bend), power, lag});
    }
    if (d_echoes.empty())
        d_echoes.push_back({d_profile.size() / 2.0, 1, 0});
    std::sort(d_echoes.begin(), d_echoes.end(),
              [](const Echo& a, const Echo& b) { return a.power > b.power; });

    // The pulse's side lobes stay under 2 / (pi x)^2 of a path x chips away.
    size_t kept = 0;
    for (const Echo& echo : d_echoes) {
        const auto hides = [&](const Echo& stronger) {
            const double apart = pi * (echo.lag - stronger.lag) / d_preamble.samples_per_chip;
            return echo.power * apart * apart < 2 * stronger.power;
        };
        if (std::none_of(d_echoes.data(), d_echoes.data() + kept, hides) &&
            !(kept > 0 && is_side_lobe(echo.lag, d_bins[echo.cell], d_highest[echo.cell])))
            d_echoes[kept++] = echo;
    }
    d_echoes.resize(kept);
}

/// Whether the strongest path explains a peak, through the header's own ambiguity function. Some
/// headers have side lobes only 14 dB down, which would throw the timing or the carrier off.
bool Acquirer::is_side_lobe(double lag, double bin, float power) {
    const Echo& path = d_echoes.front();
    const double chips = std::abs(lag - path.lag) / d_preamble.samples_per_chip;
    if (power > 0.1F * d_highest[path.cell] || chips + 3 >= d_chips.size())
        return false;
    // |A(-delay, doppler)| = |A(delay, -doppler)|
    const double cycles = d_maps[0].cycles_per_chip(bin - d_bins[path.cell]);
    fill_tone(lag > path.lag ? cycles : -cycles, d_carrier[0], d_chips.size());
    multiply(d_chips.data(), 0, 1, d_carrier[0], d_samples.data(), d_chips.size());
    // Sinc interpolation between whole chips: the four nearest shifts, and the main lobe at shift
    // 0.
    const auto term = [&](size_t shift) {
        const double angle = pi * (chips - static_cast<double>(shift)) + 1e-9;
        return static_cast<float>(std::sin(angle) / angle / d_chips.size()) *
               dot(d_samples.data(), &d_chips[shift], d_chips.size() - shift);
    };
    Sample lobe = term(0);
    const auto below = static_cast<size_t>(chips);
    for (size_t shift = std::max<size_t>(below, 2) - 1; shift <= below + 2; ++shift)
        lobe += term(shift);
    return std::norm(lobe) * d_highest[path.cell] > 0.5F * power;
}

/// The first and last of the echoes that fit the link's delay spread and hold the most power.
std::pair<double, double> Acquirer::echo_extent() const {
    const double longest = d_layout.max_delay + 0.6 * d_preamble.samples_per_chip;
    std::pair<double, double> extent;
    float most = 0;
    for (const Echo& first : d_echoes) {
        float power = 0;
        double last = first.lag;
        for (const Echo& echo : d_echoes)
            if (echo.lag >= first.lag && echo.lag <= first.lag + longest) {
                power += echo.power;
                last = std::max(last, echo.lag);
            }
        if (power > most) {
            most = power;
            extent = {first.lag, last};
        }
    }
    return extent;
}

double Acquirer::place_timing(double first, double last) const {
    // The link's delay spread may exceed the paths' span. Three quarters of that slack go after the
    // paths, where undetected ones are likelier.
    const double slack = std::max(d_layout.max_delay - (last - first), 0.0);
    // The lead also covers a clock offset of 45 ppm over the first frame, before tracking begins.
    // It stays within the delay spread, since the `paper` receiver estimates no tap beyond that.
    const double drift = std::min<double>(45e-6 * d_layout.step, d_layout.max_delay);
    const double lead = std::max(slack / 4, drift);
    if (d_layout.delay_bin == 0)
        return first - lead;
    // A path on a whole delay bin leaks into no other, so the strongest is put on one.
    const double bin = d_layout.delay_bin, strongest = d_echoes.front().lag;
    const double apart = std::max(strongest - first, 0.0);
    return strongest -
           bin * std::max(std::round((apart + lead) / bin), std::ceil(apart / bin - 0.25));
}

void Acquirer::measure_noise(const Sample* first_path, Levels& result) {
    // Chips left out at each end of the silence: the pulse's reach of 6, and a margin for the
    // timing.
    constexpr size_t after_chirp = 9, before_frame = 7;
    const size_t step = d_preamble.samples_per_chip;
    const size_t count =
        d_preamble.silent_chips - d_preamble.delay_chips - after_chirp - before_frame;
    const Sample* silence = first_path + (d_preamble.chips - before_frame - count) * step;
    const auto variance = [&](size_t size) {
        const Sample mean = moments(d_samples.data(), size).sum / static_cast<float>(size);
        subtract(d_samples.data(), mean, size);
        return moments(d_samples.data(), size).energy / static_cast<float>(size - 1);
    };
    d_filter.match(silence - Preamble::pulse_reach * step, {d_samples.data(), count});
    result.noise = variance(count);
    result.silence = {silence, count * step};
    std::copy_n(silence, count * step, d_samples.begin());
    result.raw_noise = variance(count * step);
}

} // namespace gr::zakotfs
