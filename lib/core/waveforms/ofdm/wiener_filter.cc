#include "core/waveforms/ofdm/wiener_filter.h"

#include "core/kernels/vector_kernels.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace gr::zakotfs::ofdm {
namespace {

constexpr size_t widest_tile = 8 * prb_carriers;
/// Carriers at a tile's inner edges that it reads but leaves to its neighbour to estimate.
constexpr size_t tile_margin = prb_carriers;
constexpr size_t tile_step = widest_tile - 2 * tile_margin;
/// 50 dB. Above that, rounding and the truncation of the eigenbases limit the estimate.
constexpr float highest_snr = 1e5f;
constexpr float least_power = 1e-24f;
/// The priors are chosen again if the residual moves the noise level by more than 1.8 dB.
constexpr int most_noise_trials = 3;
/// Slots of a burst from one choice of the delay prior to the next.
constexpr size_t delay_interval = 4;
/// One slot of this many tiles holds the evidence of several narrow ones, so it chooses less often.
constexpr size_t many_tiles = 4;

std::vector<size_t> counting(size_t count) {
    std::vector<size_t> numbers(count);
    std::iota(numbers.begin(), numbers.end(), 0);
    return numbers;
}

std::vector<size_t> those_below(std::vector<size_t> sorted, size_t limit) {
    sorted.erase(std::lower_bound(sorted.begin(), sorted.end(), limit), sorted.end());
    return sorted;
}

Response across_carriers(const Slot& slot, const std::vector<size_t>& carriers) {
    return {carriers.size(), [&slot, carriers](size_t point, double delay) {
                return std::polar(1.0, -two_pi * slot.spacing() * carriers[point] * delay);
            }};
}

/// The gains of `symbols`, and after them with `slopes` their slopes.
Response across_symbols(const Slot& slot, const std::vector<size_t>& symbols, bool slopes) {
    return {symbols.size() * (slopes ? 2 : 1), [&slot, symbols](size_t point, double doppler) {
                const double cycles = doppler / slot.spacing();
                const double time = slot.time(symbols[point % symbols.size()]);
                return std::polar(1.0, two_pi * doppler * time) *
                       (point < symbols.size() ? gain_response(cycles) : slope_response(cycles));
            }};
}

void add_scaled(const float* values, size_t count, float scale, float* sums) {
    for (size_t n = 0; n < count; ++n)
        sums[n] += scale * values[n];
}

} // namespace

WienerFilter::WienerFilter(const LinkConfig& link, const Slot& slot, Timing timing, Cells cells)
    : d_slot(slot),
      d_symbols(cells == Cells::dmrs ? slot.dmrs_symbols() : counting(slot.symbols())),
      d_width(std::min(slot.carriers(), widest_tile)),
      d_tiles(1 + (slot.carriers() - d_width + tile_step - 1) / tile_step),
      d_carriers(cells == Cells::dmrs ? those_below(slot.dmrs_carriers(), d_width)
                                      : counting(d_width)),
      d_stride(round_up(d_carriers.size(), lanes)),
      d_delay(delay_priors(link, slot, timing, d_width * slot.spacing()),
              across_carriers(slot, d_carriers), across_carriers(slot, counting(d_width)),
              PriorBank::Axis::along_rows, d_tiles),
      d_doppler(doppler_priors(link, slot, timing), across_symbols(slot, d_symbols, false),
                across_symbols(slot, counting(slot.symbols()), true), PriorBank::Axis::down_columns,
                d_tiles),
      d_weights(d_symbols.size(), 1), d_observed(d_symbols.size() * d_tiles, d_stride),
      d_half(d_symbols.size() * d_tiles, d_width), d_modes(d_symbols.size() * d_tiles, d_width),
      d_band(d_symbols.size(), slot.carriers() + lanes), d_row_powers(d_symbols.size() * d_tiles),
      d_sums(2 * d_width + 2 * slot.symbols()) {
    for (const Prior& prior : doppler_priors(link, slot, timing)) {
        double kept = 0;
        for (const auto& [doppler, power] : prior.lines)
            kept += power * std::pow(gain_response(doppler / slot.spacing()), 2);
        d_ici.push_back(std::max(1 - kept, 0.0));
    }
}

size_t WienerFilter::tile_start(size_t tile) const {
    return std::min(tile * tile_step, d_slot.carriers() - d_width);
}

void WienerFilter::follow(const WienerFilter& other, Span<const float> weights) {
    d_delay.follow(other.d_delay);
    d_doppler.follow(other.d_doppler);
    std::copy(weights.begin(), weights.end(), d_weights.begin());
    d_doppler.reweigh(weights);
}

void WienerFilter::remember() {
    // A silent slot would count as evidence for the narrowest priors.
    if (d_power <= least_power)
        return forget();
    ++d_slots;
    if (std::exchange(d_delay_chosen, false))
        d_delay.remember();
    d_doppler.remember();
}

void WienerFilter::forget() {
    d_slots = 0;
    d_delay.forget();
    d_doppler.forget();
}

WienerFilter::Fit WienerFilter::fit(Span<const Sample> observed, const Noise& noise,
                                    Span<const float> penalties) {
    const size_t columns = observed.size() / d_symbols.size(), count = d_carriers.size();
    float total = 0, plain_total = 0;
    for (size_t row = 0; row < d_symbols.size(); ++row) {
        for (size_t tile = 0; tile < d_tiles; ++tile) {
            const Sample* first = &observed[row * columns + tile_start(tile) * count / d_width];
            split(first, d_observed.at(row * d_tiles + tile), count);
            const float part = moments(first, count).energy;
            plain_total += part;
            total += d_weights[row] * part;
        }
    }
    const float seen = d_symbols.size() * d_tiles * count,
                mean = std::max(plain_total / seen, least_power);
    const auto ici = [&] { return d_power * d_ici[d_doppler.chosen_index()]; };
    const auto expected = [&] { return noise.thermal + noise.ici_share * ici(); };
    const auto set_noise = [&](float level) {
        d_noise = std::max(level, mean / highest_snr);
        d_power = std::max(mean - d_noise, mean / 8);
    };
    set_noise(noise.thermal);
    set_noise(expected());

    Fit result{};
    for (int trial = 0; trial < most_noise_trials; ++trial) {
        const float tried = d_noise;
        // Delays change slowly. A sudden change shows in the power, or brings a second trial.
        const bool steady = d_power < 3 * d_choice_power && d_choice_power < 3 * d_power;
        if (trial > 0 || !steady || is_delay_choice_due())
            choose_delay_prior();
        choose_doppler_prior(penalties);
        const Shrinkage shrunk = shrink(project(d_doppler.chosen()));
        const float spare = std::max(seen - shrunk.freedom, 0.25f);
        const float residual = std::max(total - shrunk.explained, 0.0f) / spare;
        // A variance from n complex degrees of freedom has a relative error of 1 / sqrt(n). This
        // allows 2.2 standard deviations, and 5 % for the mismatch of the prior.
        const float tolerance = 1.05f * std::exp(2.2f / std::sqrt(spare));
        result.least_noise = residual / tolerance;
        result.most_noise = noise.may_fall ? residual * tolerance : HUGE_VALF;
        set_noise(std::min(std::max(expected(), result.least_noise), result.most_noise));
        if (!(d_noise < tried / 1.5f || d_noise > tried * 1.5f))
            break;
    }
    result.noise = d_noise;
    result.ici = ici();
    return result;
}

bool WienerFilter::is_delay_choice_due() const {
    if (d_tiles >= many_tiles)
        return d_slots % (4 * delay_interval) == 0;
    return d_slots < 2 || d_slots % delay_interval == 0;
}

void WienerFilter::choose_delay_prior() {
    PriorBank::Entry& doppler = d_doppler.chosen();
    const size_t row_length = d_tiles * d_stride, rows = doppler.rank * d_tiles;
    multiply(doppler.analysis.at(), d_observed.at().with_stride(row_length),
             d_half.at().with_stride(row_length), doppler.rank, d_symbols.size(), row_length);
    for (size_t mode = 0; mode < doppler.rank; ++mode)
        std::fill_n(&d_row_powers[mode * d_tiles], d_tiles, doppler.powers[mode]);
    for (PriorBank::Entry& delay : d_delay.entries()) {
        if (delay.ruled_out)
            continue;
        const Planes modes = d_modes.at().with_stride(delay.padded);
        multiply(d_half.at().with_stride(d_stride), delay.analysis.at(), modes, rows,
                 d_carriers.size(), delay.rank);
        delay.evidence = evidence(
            {modes, rows, delay.rank, d_row_powers.data(), delay.powers.data(), d_power / d_noise},
            d_noise);
    }
    d_delay.choose();
    d_delay_chosen = true;
    d_choice_power = d_power;
}

/// Leaves the observations in `d_half`, in the chosen delay prior's eigenbasis.
void WienerFilter::choose_doppler_prior(Span<const float> penalties) {
    PriorBank::Entry& delay = d_delay.chosen();
    multiply(d_observed.at(), delay.analysis.at(), d_half.at().with_stride(delay.padded),
             d_symbols.size() * d_tiles, d_carriers.size(),
             d_tiles > 1 ? delay.padded : delay.rank);
    for (PriorBank::Entry& doppler : d_doppler.entries())
        if (!doppler.ruled_out)
            doppler.evidence = evidence(project(doppler), d_noise);
    // Every tile sees the same paths, and adds the same false evidence for an alias.
    for (size_t index = 0; index < penalties.size(); ++index)
        d_doppler.entries()[index].evidence -= penalties[index] * d_tiles;
    d_doppler.choose();
}

/// From `d_half` to Doppler modes x (tile, delay mode).
Modes WienerFilter::project(PriorBank::Entry& doppler) {
    const PriorBank::Entry& delay = d_delay.chosen();
    const size_t stride = d_tiles * delay.padded, columns = stride - delay.padded + delay.rank;
    const Planes modes = d_modes.at().with_stride(stride);
    multiply(doppler.analysis.at(), d_half.at().with_stride(stride), modes, doppler.rank,
             d_symbols.size(), columns);
    return {modes,
            doppler.rank,
            columns,
            doppler.powers.data(),
            delay.powers.data(),
            d_power / d_noise};
}

float WienerFilter::write(Span<Sample> taps) {
    PriorBank::Entry &delay = d_delay.chosen(), &doppler = d_doppler.chosen();
    const size_t carriers = d_slot.carriers(), rows = 2 * d_slot.symbols();
    const Modes modes = project(doppler);
    shrink(modes);
    // Each tile overwrites the margin of the one before.
    for (size_t tile = 0; tile < d_tiles; ++tile) {
        const size_t skipped = tile == 0 ? 0 : tile_margin;
        multiply(modes.values.at(0, tile * delay.padded), delay.synthesis.at(0, skipped),
                 d_band.at(0, tile_start(tile) + skipped), doppler.rank, delay.rank,
                 d_width - skipped);
    }
    // The slopes follow the gains, so one product gives both.
    multiply_to_samples(doppler.synthesis.at(), d_band.at(), taps.data(), rows, doppler.rank,
                        carriers);
    return write_errors(d_slot.parts(taps));
}

float WienerFilter::write_errors(const Taps<Sample>& taps) {
    const PriorBank::Entry &delay = d_delay.chosen(), &doppler = d_doppler.chosen();
    const size_t symbols = d_slot.symbols();
    std::fill(d_sums.begin(), d_sums.end(), 0.0f);
    // The shares of the channel's power that the estimate accounts for, by carrier and by symbol.
    float *by_carrier = d_sums.data(), *by_mode = by_carrier + d_width, *by_row = by_mode + d_width;
    for (size_t row = 0; row < doppler.rank; ++row) {
        float along = 0;
        for (size_t column = 0; column < delay.rank; ++column) {
            const float power = d_power * doppler.powers[row] * delay.powers[column];
            const float gain = power / (power + d_noise);
            along += gain * delay.mode_sums[column] / d_width;
            by_mode[column] += gain * doppler.mode_sums[row] / symbols;
        }
        add_scaled(&doppler.explained[row * 2 * symbols], 2 * symbols, along, by_row);
    }
    for (size_t column = 0; column < delay.rank; ++column)
        add_scaled(&delay.explained[column * d_width], d_width, by_mode[column], by_carrier);

    const float mean = std::reduce(by_carrier, by_carrier + d_width) / d_width;
    for (size_t symbol = 0; symbol < symbols; ++symbol)
        taps.symbol_excess[symbol] = d_power * (mean - by_row[symbol] - by_row[symbols + symbol]);
    for (size_t tile = 0; tile < d_tiles; ++tile)
        for (size_t n = tile == 0 ? 0 : tile_margin; n < d_width; ++n)
            taps.carrier_excess[tile_start(tile) + n] = d_power * (mean - by_carrier[n]);
    return d_power * std::max(1 - mean, 0.0f);
}

} // namespace gr::zakotfs::ofdm
