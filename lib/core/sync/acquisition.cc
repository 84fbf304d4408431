#include "core/sync/acquisition.h"

#include "core/kernels/vector_kernels.h"

#include <cmath>
#include <numeric>

namespace gr::zakotfs {
namespace {

constexpr float above_noise = 4.5F, surely_an_echo = 12;

} // namespace

Acquirer::Acquirer(const LinkConfig& link, const FrameLayout& layout, const Preamble& preamble)
    : d_layout(layout), d_preamble(preamble), d_filter(preamble.chip_filter()),
      d_matched(preamble.pulse),
      d_map(preamble.header_chips,
            std::min(0.5, 2 * link.max_doppler / preamble.chip_rate + 1.0 / preamble.header_chips),
            2 * (preamble.delay_chips + 3) * preamble.samples_per_chip, preamble.samples_per_chip),
      d_samples(preamble.header_chips * preamble.samples_per_chip + d_map.lags()),
      d_signal(1, d_samples.size()), d_chips(preamble.header_chips), d_carrier(1, d_chips.size()),
      d_powers(d_map.lags()), d_profile(d_map.lags()), d_highest(d_map.lags()),
      d_bins(d_map.lags()) {
    for (float& tap : d_matched)
        tap /= static_cast<float>(preamble.samples_per_chip);
    d_echoes.reserve(d_map.lags());
}

Acquisition Acquirer::acquire(const Sample* first_chip, const HeaderReader::Reading& reading) {
    const size_t step = d_preamble.samples_per_chip;
    const ptrdiff_t lag_zero = reading.strongest - static_cast<ptrdiff_t>(d_map.lags() / 2);
    const double shift =
        map_channel(first_chip + lag_zero + d_preamble.chirp_chips * step, reading);
    find_echoes();
    const auto [first, last] = echo_extent();

    Acquisition result;
    const auto hertz = [&](double offset) {
        return (reading.frequency + offset) * d_preamble.chip_rate;
    };
    const auto [lowest, highest] = frequency_extent(reading);
    result.frequencies = {hertz(shift), hertz(std::min(lowest, shift)),
                          hertz(std::max(highest, shift))};
    result.timing = lag_zero + place_timing(first, last);
    result.first_path = lag_zero + first;
    measure_noise(first_chip + lag_zero + std::lround(first), result);
    result.signal = std::max(reading.power - result.noise, 0.1F * reading.power) /
                    (Preamble::boost * Preamble::boost);
    const float share = explained_share();
    result.explained = share * reading.power / (Preamble::boost * Preamble::boost);
    result.unexplained = (1 - share) * reading.power;
    const size_t count = d_preamble.header_chips * step;
    const auto header = moments(first_chip + lag_zero + d_preamble.chirp_chips * step, count);
    const float raw_power = (header.energy - std::norm(header.sum) / count) / count;
    result.crowded = raw_power - result.raw_noise > 1.3F * reading.power;
    result.noise *= static_cast<float>(d_layout.bandwidth / d_preamble.chip_rate);
    return result;
}

/// Returns the mean frequency, in cycles a chip from the strongest path's.
double Acquirer::map_channel(const Sample* start, const HeaderReader::Reading& reading) {
    filter(floats(start - d_matched.size() / 2), 2, d_matched, floats(d_samples.data()),
           2 * d_samples.size());
    subtract(d_samples.data(), reading.dc, d_samples.size());
    split(d_samples.data(), d_signal[0], d_samples.size());
    d_preamble.spread(*reading.header, d_chips);
    fill_tone(reading.frequency, d_carrier[0], d_chips.size());
    multiply(d_chips.data(), 0, 1, d_carrier[0], d_chips.data(), d_chips.size());
    d_map.compute(d_signal[0], d_chips);

    const float scale = 1 / (reading.power * d_preamble.header_chips);
    std::fill(d_profile.begin(), d_profile.end(), 0.0F);
    std::fill(d_highest.begin(), d_highest.end(), 0.0F);
    double total = 1e-9, moment = 0;
    for (int bin = -d_map.highest_bin(); bin <= d_map.highest_bin(); ++bin) {
        if (peak_power(d_map.row(bin), d_map.lags()) * scale < above_noise)
            continue;
        squared_magnitudes(d_map.row(bin), d_powers.data(), d_powers.size());
        for (size_t lag = 0; lag < d_powers.size(); ++lag) {
            const float power = d_powers[lag] * scale;
            if (power < above_noise)
                continue;
            d_profile[lag] += power - 1;
            if (power > d_highest[lag]) {
                d_highest[lag] = power;
                d_bins[lag] = bin;
            }
            total += power - above_noise;
            moment += (power - above_noise) * bin;
        }
    }
    return d_map.cycles_per_chip(moment / total);
}

/// The share of the header's power that lies in the map's peaks.
float Acquirer::explained_share() const {
    // Noise alone adds E[p - 1; p > t] = t exp(-t) to the profile for each cell.
    const auto cells = static_cast<float>(d_map.lags() * (2 * d_map.highest_bin() + 1));
    const float peaks = std::accumulate(d_profile.begin(), d_profile.end(), 0.0F) -
                        cells * above_noise * std::exp(-above_noise);
    // The map has two bins for each independent shift, and a lag for each sample of a chip.
    const auto whole =
        static_cast<float>(2 * d_preamble.samples_per_chip * d_preamble.header_chips);
    return std::clamp(peaks / whole, 0.01F, 1.0F);
}

/// The outermost paths, likewise. A taper keeps the strong ones' side lobes under the weak ones.
std::pair<double, double> Acquirer::frequency_extent(const HeaderReader::Reading& reading) {
    constexpr float side = 0.35F, noise_gain = 1 + 2 * side * side;
    const float floor = reading.power * d_preamble.header_chips;
    const float least = std::sqrt(surely_an_echo * noise_gain * floor);
    double lowest = 1, highest = -1;
    for (size_t lag = 0; lag < d_map.lags(); ++lag) {
        if (d_highest[lag] < surely_an_echo)
            continue;
        const auto tapered = [&](int bin) {
            const Sample sides = d_map.row(bin - 2)[lag] + d_map.row(bin + 2)[lag];
            return std::sqrt(std::norm(d_map.row(bin)[lag] - side * sides));
        };
        float below = tapered(-d_map.highest_bin() - 1), here = tapered(-d_map.highest_bin());
        for (int bin = -d_map.highest_bin(); bin <= d_map.highest_bin(); ++bin) {
            const float above = tapered(bin + 1);
            if (here > least && here > below && here >= above) {
                const double peak = d_map.cycles_per_chip(
                    bin + (above - below) / (2.0 * (2 * here - above - below)));
                const float power = std::norm(d_map.row(bin)[lag]) / floor;
                if ((peak < lowest || peak > highest) && !is_side_lobe(lag, bin, power)) {
                    lowest = std::min(lowest, peak);
                    highest = std::max(highest, peak);
                }
            }
            below = std::exchange(here, above);
        }
    }
    return {lowest, highest};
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
bool Acquirer::is_side_lobe(double lag, int bin, float power) {
    const Echo& path = d_echoes.front();
    const double chips = std::abs(lag - path.lag) / d_preamble.samples_per_chip;
    if (power > 0.1F * d_highest[path.cell] || chips + 3 >= d_chips.size())
        return false;
    // |A(-delay, doppler)| = |A(delay, -doppler)|
    const double cycles = d_map.cycles_per_chip(bin - d_bins[path.cell]);
    fill_tone(lag > path.lag ? cycles : -cycles, d_carrier[0], d_chips.size());
    multiply(d_chips.data(), 0, 1, d_carrier[0], d_samples.data(), d_chips.size());
    // Between whole chips it is interpolated, and the main lobe reaches that far too.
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
    // Most of the slack goes after the echoes, since unseen ones are likelier there. A little goes
    // before them in any case, for the drift until the frames' pilots have been heard.
    const double slack = std::max(d_layout.max_delay - (last - first), 0.0);
    // It stays within the delay spread, since the paper's receiver reads nothing beyond that.
    const double drift = std::min<double>(45e-6 * d_layout.step, d_layout.max_delay);
    const double lead = std::max(slack / 4, drift);
    if (d_layout.delay_bin == 0)
        return first - lead;
    // A path on the grid has no side lobes, so the strongest is put there.
    const double bin = d_layout.delay_bin, strongest = d_echoes.front().lag;
    const double apart = std::max(strongest - first, 0.0);
    return strongest -
           bin * std::max(std::round((apart + lead) / bin), std::ceil(apart / bin - 0.25));
}

void Acquirer::measure_noise(const Sample* first_path, Acquisition& result) {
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
