#include "core/waveforms/zak/priors.h"

#include <cmath>
#include <numeric>

namespace gr::zakotfs {

std::vector<DopplerBand> doppler_prior(const ZakFrame& frame, Timing timing) {
    // The taps end at twice the pilots' unambiguous range, plus four bins of side lobes.
    const double limit = frame.tap_dopplers.last - 4.0;
    const double stated = frame.region.doppler_spread;
    const auto band = [&](double times, double extra, double share) {
        return DopplerBand{std::min(times * stated, limit) + extra, share};
    };
    if (timing == Timing::given)
        return {band(1.05, 0, 0.995), band(1.55, 0.05, 0.005)};
    // Carrier tracking removes the mean shift. That leaves the strongest path near zero, and moves
    // the others by up to the largest shift. The three bands' shares of the power are empirical.
    return {band(0.1, 0.05, 0.35), band(1.05, 0.05, 0.53), band(1.9, 0.25, 0.12)};
}

std::vector<double> delay_prior(const ZakFrame& frame, const EffectiveChannel& channel,
                                Timing timing) {
    const double spread = frame.link.delay_spread * frame.layout.bandwidth;
    const bool given = timing == Timing::given;
    // A synchronizer puts the first path somewhere in the first quarter of the spread.
    const double earliest = given ? 0 : -0.3, latest = given ? 0 : 0.3 + frame.spread_bins / 4.0;
    const size_t size = frame.tap_delays.size();
    std::vector<double> covariance(size * size), taps(size);
    const auto add_paths = [&](double from, double to, double share, const auto& shape) {
        const int points = static_cast<int>((to - from) * 4) + 4;
        const auto delay = [&](int point) { return from + (to - from) * (point + 0.5) / points; };
        double total = 0;
        for (int point = 0; point < points; ++point)
            total += shape(delay(point));
        for (int point = 0; point < points; ++point) {
            const double power = share * shape(delay(point)) / total;
            for (size_t i = 0; i < size; ++i)
                taps[i] = channel.response(frame.tap_delays.first + (i - delay(point)));
            for (size_t i = 0; i < size; ++i)
                for (size_t j = 0; taps[i] != 0 && j < size; ++j)
                    covariance[i * size + j] += power * taps[i] * taps[j];
        }
    };
    const double skirt = given ? 0.005 : 0.02, slack = given ? 0 : 1.5;
    add_paths(earliest, spread + latest, 1 - skirt, [&](double delay) {
        // The profile falls by 13 dB over the delay spread.
        return std::pow(0.05, std::max(delay - latest, 0.0) / (spread + 1e-9));
    });
    add_paths(-slack, std::min(1.5 * spread + slack, frame.spread_bins + 4.0), skirt,
              [](double) { return 1.0; });
    return covariance;
}

SeparableVariances::SeparableVariances(size_t rows, size_t columns)
    : d_rows(rows, 1), d_columns(columns, 1), d_found(columns), d_expected(columns) {}

void SeparableVariances::reset() {
    std::fill(d_rows.begin(), d_rows.end(), 1.0F);
    std::fill(d_columns.begin(), d_columns.end(), 1.0F);
}

void SeparableVariances::learn(const float* powers, const float* gains, float count, int passes) {
    // The fixed prior has the weight of half a frame's observation.
    const float trust = 0.5F / count;
    const size_t columns = d_columns.size();
    for (int pass = 0; pass < passes; ++pass) {
        // Only the products are observed, so rows can grow while columns shrink. A column that the
        // pilots do not show must shrink with the others, or its variance would grow without bound.
        const float usual = std::inner_product(gains, gains + columns, d_columns.begin(), 1e-30F) /
                            std::accumulate(gains, gains + columns, 1e-30F);
        std::fill(d_found.begin(), d_found.end(), trust * std::min(usual, 1.0F));
        std::fill(d_expected.begin(), d_expected.end(), trust);
        for (size_t i = 0; i < d_rows.size(); ++i) {
            // `share` is how much of a coefficient the observation decides, and `found` the power
            // of its estimate over its present variance.
            const auto visit = [&](const auto& count_in) {
                for (size_t j = 0; j < columns; ++j) {
                    const float signal = gains[i * columns + j] * d_rows[i] * d_columns[j];
                    const float rest = 1 / (1 + signal), share = signal * rest;
                    count_in(j, share, share * rest * powers[i * columns + j]);
                }
            };
            float found = 0, expected = 0;
            visit([&](size_t, float share, float power) {
                found += power;
                expected += share;
            });
            d_rows[i] = (d_rows[i] * found + trust) / (expected + trust);
            visit([&](size_t j, float share, float power) {
                d_found[j] += power * d_columns[j];
                d_expected[j] += share;
            });
        }
        for (size_t j = 0; j < columns; ++j)
            d_columns[j] = d_found[j] / d_expected[j];
    }
}

} // namespace gr::zakotfs
