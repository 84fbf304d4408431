#include "core/waveforms/ofdm/priors.h"

#include <algorithm>
#include <cmath>

namespace gr::zakotfs::ofdm {
namespace {

/// A stretch of a spectrum, whose density falls by `fall_db` from start to end.
struct Stretch {
    double start;
    double end;
    double power = 1;
    double fall_db = 0;
};

void add_lines(const Stretch& stretch, double aperture, Prior& prior) {
    const double length = stretch.end - stretch.start;
    const int count = 6 + static_cast<int>(1.5 * length * aperture);
    std::vector<double> weights;
    double sum = 0;
    for (int n = 0; n <= count; ++n) {
        const double trapezoid = n == 0 || n == count ? 0.5 : 1;
        sum += weights.emplace_back(trapezoid * std::pow(10, -stretch.fall_db * n / count / 10));
    }
    for (int n = 0; n <= count; ++n)
        prior.lines.push_back(
            {stretch.start + length * n / count, stretch.power * weights[n] / sum});
}

/// The steps of the learned grid, in units of the resolution: 1 / bandwidth and 1 / duration. A
/// path between two lines is then nearly a mixture of them.
constexpr double delay_step = 0.5, doppler_step = 0.4;
/// Over the grid's delays, which reach to 1.6 times the limit. At the limit that is Veh-A's -20 dB.
constexpr double grid_fall_db = 30;

/// Lines at most `step` apart, whose powers follow `density` of their position from 0 to 1.
Prior even_grid(double first, double last, double step,
                const std::function<double(double)>& density) {
    const int count = std::max(6, static_cast<int>(std::ceil((last - first) / step)));
    Prior grid;
    double sum = 0;
    for (int n = 0; n <= count; ++n) {
        const double along = static_cast<double>(n) / count;
        grid.lines.push_back({first + along * (last - first), density(along)});
        sum += grid.lines.back().power;
    }
    for (Prior::Line& line : grid.lines)
        line.power /= sum;
    return grid;
}

/// The largest Doppler shift that feedback can track from these DMRS: 1.2 times their Nyquist
/// limit, or for one DMRS symbol a quarter of a cycle over the rest of the slot. A wider prior
/// would gain nothing, and on a slow channel would mark most of the slot as unknown.
double fastest_followed(const Slot& slot) {
    const auto& symbols = slot.dmrs_symbols();
    if (symbols.size() == 1)
        return 0.02 * slot.spacing();
    return 0.6 / (slot.time(symbols[1]) - slot.time(symbols[0]));
}

double doppler_limit(const LinkConfig& link, const Slot& slot, Timing timing) {
    // The synchronizer leaves a carrier error of about a hundredth of the spacing.
    return std::hypot(link.max_doppler, timing == Timing::acquired ? 0.01 * slot.spacing() : 0);
}

/// In units of the limit. Centring a lopsided spectrum moves its far side out, to as much as twice.
double doppler_reach(Timing timing) { return timing == Timing::acquired ? 2.0 : 1.6; }

} // namespace

std::vector<Prior> delay_priors(const LinkConfig& link, const Slot& slot, Timing timing,
                                double aperture) {
    // Longer delays have aliases on the DMRS comb, whose pilots are up to three carriers apart on
    // average.
    double first = 0, last = std::min(link.delay_spread, 0.3 / slot.spacing()), slip = 0;
    if (timing == Timing::acquired) {
        // The synchronizer delays the paths by a quarter of what the prefix has to spare.
        const double prefix = slot.layout().max_delay / slot.layout().sample_rate;
        slip = std::min(0.75 / slot.layout().bandwidth, prefix / 2);
        first = -slip;
        last += std::max(prefix - last, 0.0) / 4 + slip;
    }
    std::vector<Prior> priors;
    const auto add = [&](double start, double end, double fall_db, float handicap, double margin) {
        const double range = last - first;
        add_lines({first + start * range - margin, first + end * range + margin, 1, fall_db},
                  aperture, priors.emplace_back(Prior{{}, handicap}));
    };
    add(0, 1, 0, 0, 0);
    add(0, 1.6, 0, 2, 2 * slip);
    add(0, 1.6, 20, 0.5f, slip / 2);
    for (const double fall_db : {12, 24, 40})
        add(0, 1, fall_db, 0.5f, 0);
    add(0, 0.5, 0, 1, 0);
    add(0, 0.25, 0, 1, 0);
    if (timing == Timing::given) {
        add(0, 0.5, 24, 1, 0);
        add(0, 0.1, 0, 1, 0);
        add(0, 0.01, 0, 1, 0);
        add(0.4, 1, 0, 2, 0);
        return priors;
    }
    for (const double start : {0.125, 0.25}) {
        add(start, 1, 24, 1, 0);
        add(start, start + 0.25, 0, 1, 0);
    }
    // A lone path lies a quarter of the prefix in, whatever the limit.
    const double lone = slot.layout().max_delay / slot.layout().sample_rate / 4;
    add_lines({lone - slip, lone + slip}, aperture, priors.emplace_back(Prior{{}, 1}));
    return priors;
}

std::vector<Prior> doppler_priors(const LinkConfig& link, const Slot& slot, Timing timing) {
    const double limit = std::min(doppler_limit(link, slot, timing), fastest_followed(slot));
    const double duration = slot.seconds();
    std::vector<Prior> priors;
    // A band, in units of the limit, over a floor that stands for paths too weak to have shown.
    const auto add = [&](double centre, double half, double floor, double floor_half,
                         float handicap) {
        Prior& prior = priors.emplace_back(Prior{{}, handicap});
        add_lines({(centre - half) * limit, (centre + half) * limit, 1 - floor}, duration, prior);
        if (floor > 0)
            add_lines({-floor_half * limit, floor_half * limit, floor}, duration, prior);
    };
    add(0, 1.1, 0, 0, 0);
    add(0, 1.65, 0, 0, 2);
    add(0, 0.7, 0.02, 1.1, 1);
    add(0, 0.35, 0.02, 1.1, 1);
    add(0, 0.35, 0, 0, 2);
    add(0, 0.12, 0, 0, 2);
    add(0, 0.02, 0, 0, 2);
    add(0, 0.7, 0.1, doppler_reach(timing), 1);
    for (const double side : {-1, 1}) {
        add(side * 0.55, 0.5, 0.03, 1.1, 1.5f);
        add(side * 0.85, 0.2, 0.03, 1.1, 2);
        add(side * 0.45, 0.2, 0.03, 1.1, 2);
        add(side * 0.45, 1.05, 0, 0, 1.5f);
        if (timing == Timing::acquired)
            add(side * 0.9, 1.05, 0, 0, 2.5f);
    }
    // Jakes's spectrum, with strong paths at both limits. Without this, the DMRS would take them
    // for the aliases of a spectrum that is wider still, and nothing could be predicted between
    // them.
    const double inner = 0.65 * limit, outer = 1.05 * limit;
    Prior& u_shaped = priors.emplace_back(Prior{{}, 0.5f});
    for (const Stretch stretch :
         {Stretch{-outer, -inner, 0.42}, {-inner, inner, 0.16}, {inner, outer, 0.42}})
        add_lines(stretch, duration, u_shaped);
    return priors;
}

Prior delay_grid(const LinkConfig& link, const Slot& slot, Timing timing, double aperture) {
    const Prior loose = delay_priors(link, slot, timing, aperture)[2];
    const double first = loose.lines.front().place, last = loose.lines.back().place;
    return even_grid(first, last, delay_step / aperture,
                     [](double along) { return std::pow(10, -grid_fall_db / 10 * along); });
}

Prior doppler_grid(const LinkConfig& link, const Slot& slot, Timing timing) {
    // Past a quarter of the spacing, a gain and a slope no longer describe a symbol's channel.
    const double limit = std::min(doppler_limit(link, slot, timing), 0.25 * slot.spacing());
    // The density past the limit, where the synchronizer's centring can put a path.
    const double reach = doppler_reach(timing), beyond = timing == Timing::acquired ? 0.14 : 0.02;
    return even_grid(
        -reach * limit, reach * limit, doppler_step / slot.seconds(),
        [=](double along) { return std::abs(2 * along - 1) * reach <= 1.1 ? 1 : beyond; });
}

} // namespace gr::zakotfs::ofdm
