#include "core/waveforms/generic/estimators.h"

#include "core/kernels/vector_kernels.h"

#include <cmath>
#include <numeric>
#include <random>

namespace gr::zakotfs::generic {
namespace {

/// The basis leaves out about -37 dB of a channel, so the relative noise is never taken lower.
constexpr float basis_floor = 2e-4F;
/// The ratio of noise powers from one level to the next: 2 dB.
constexpr float level_ratio = 1.585F;
constexpr size_t level_count = 28;
/// Passes of estimating and learning the prior: on a burst's first frame, and in feedback.
constexpr int first_passes = 3, data_passes = 5;
/// Chips on each side over which the symbols' errors are averaged.
constexpr size_t averaging_reach = 24;

Span<const Sample> rows_of(const ChannelBasis& basis, const Observation& frame) {
    return basis.in_grid ? frame.grid : frame.unfolded;
}

/// The row after the spare one holds what was received.
void match_terms(const PlanarRows& responses, const float* weights, float power,
                 Span<Sample> matched) {
    weighted_products(responses, weights, responses[matched.size() + 1], matched);
    copy_scaled(matched.data(), 1 / std::sqrt(power), matched.data(), matched.size());
}

} // namespace

PilotEstimator::PilotEstimator(SharedFrame frame, Timing timing)
    : d_frame(std::move(frame)), d_basis(d_frame->basis(timing)), d_posterior(d_frame, timing),
      d_responses(d_basis.terms() + 2, d_basis.pilot_rows.size()), d_levels(level_count),
      d_matched(d_basis.terms()) {
    Operators operators(d_frame);
    TermResponses terms(d_frame, timing);
    AlignedVector<Sample> chips(d_frame->chips), grid(d_frame->pilot.size());
    operators.frame_chips({}, chips.data());
    terms.load(chips.data());
    for (size_t i = 0; i < d_basis.terms(); ++i) {
        const Sample* rows = terms.of(i);
        if (d_basis.in_grid) {
            operators.analyse(rows, grid.data());
            rows = grid.data();
        }
        for (size_t n = 0; n < d_responses.size(); ++n)
            d_responses[i].set(n, rows[d_basis.pilot_rows[n]]);
    }
}

void PilotEstimator::begin_burst() {
    d_posterior.forget();
    d_frames = 0;
}

const PilotEstimator::Level& PilotEstimator::level_for(float noise) {
    const float steps = std::log(noise / basis_floor) / std::log(level_ratio);
    const auto index = std::lround(std::fmin(std::fmax(steps, 0.0F), level_count - 1.0F));
    Level& level = d_levels[index];
    if (level.gram.empty()) {
        noise = basis_floor * std::pow(level_ratio, static_cast<float>(index));
        for (const uint32_t row : d_basis.pilot_rows)
            level.weights.push_back(1 / (noise * d_basis.row_noise[row] + d_basis.row_data[row] +
                                         d_basis.row_neighbours[row]));
        level.weights.resize(round_up(level.weights.size(), lanes));
        level.gram.resize(d_basis.terms() * d_basis.terms());
        weighted_gram(d_responses, d_basis.terms(), level.weights.data(), level.weights.size(),
                      level.gram.data());
    }
    return level;
}

float PilotEstimator::estimate(const Observation& frame, float noise, Span<Sample> taps) {
    const float power = channel_power(*d_frame, frame.unfolded, noise);
    const Level& level = level_for(noise / power);
    const Span<const Sample> rows = rows_of(d_basis, frame);
    for (size_t n = 0; n < d_responses.size(); ++n)
        d_responses[d_basis.terms() + 1].set(n, rows[d_basis.pilot_rows[n]]);
    match_terms(d_responses, level.weights.data(), power, d_matched);
    // A burst's later frames start from what the earlier ones showed. Learning needs the matrix
    // inverted anew, which is costly, so it soon slows to every eighth frame.
    const size_t index = d_frames++;
    const int passes = index == 0 ? first_passes : index == 1 || index % 8 == 3;
    for (int pass = 0; pass < std::max(passes, 1); ++pass) {
        if (d_inverted != &level || passes > 0)
            d_posterior.invert(level.gram.data());
        d_posterior.solve(d_matched);
        if (passes > 0)
            d_posterior.learn(pass + 1 == passes);
    }
    d_inverted = passes > 0 ? nullptr : &level;
    return noise + d_posterior.write_taps(power, taps);
}

DataEstimator::DataEstimator(SharedFrame frame, Timing timing)
    : d_frame(std::move(frame)), d_basis(d_frame->basis(timing)), d_operators(d_frame),
      d_terms(d_frame, timing), d_posterior(d_frame, timing),
      d_responses(d_basis.terms() + 2, d_basis.row_data.size()),
      d_row_variances(d_responses.size()), d_knot_variances(d_frame->knots()),
      d_mode_variances(d_basis.time_powers.size() * d_basis.time_powers.size()),
      d_sums(2 * (d_frame->chips + 1)), d_weights(round_up(d_responses.size(), lanes)),
      d_chips(d_frame->chips), d_grid(d_frame->pilot.size()), d_symbols(d_frame->data_cells.size()),
      d_gram(d_basis.terms() * d_basis.terms()), d_matched(d_basis.terms()) {}

void DataEstimator::believe(const SymbolBeliefs& data) {
    d_operators.frame_chips(data.means, d_chips.data());
    d_terms.load(d_chips.data());
    for (size_t i = 0; i < d_basis.terms(); ++i) {
        const Sample* rows = d_terms.of(i);
        if (d_basis.in_grid) {
            d_operators.analyse(rows, d_grid.data());
            rows = d_grid.data();
        }
        split(rows, d_responses[i], d_responses.size());
    }

    // One draw of the symbols' errors shows where in time and frequency they lie.
    std::minstd_rand signs(static_cast<uint32_t>(d_symbols.size()));
    for (size_t i = 0; i < d_symbols.size(); ++i) {
        const auto bits = signs();
        const float part = std::sqrt(std::max(data.variances[i], 0.0F) / 2);
        d_symbols[i] = {bits & 1024 ? part : -part, bits & 2048 ? part : -part};
    }
    d_operators.data_chips(d_symbols.data(), d_chips.data());
    d_terms.load(d_chips.data());
    map_uncertainty(data.variances);
}

/// Weighting each row by its own symbols' variance lets decisions spread outward from the pilots.
void DataEstimator::map_uncertainty(Span<const float> variances) {
    const float mean =
        std::reduce(variances.begin(), variances.end()) / static_cast<float>(variances.size());
    for (size_t row = 0; row < d_row_variances.size(); ++row)
        d_row_variances[row] = mean * d_basis.row_data[row];
    if (d_basis.in_grid) {
        for (size_t i = 0; i < variances.size(); ++i) {
            const uint32_t row = d_frame->data_cells[i];
            d_row_variances[row] +=
                d_basis.own_share * (variances[i] - mean) * d_basis.row_data[row];
        }
        return;
    }
    const size_t chips = d_chips.size();
    float *drawn = d_sums.data(), *whole = drawn + chips + 1;
    for (size_t n = 0; n < chips; ++n) {
        drawn[n + 1] = drawn[n] + std::norm(d_chips[n]) / d_frame->band_share;
        whole[n + 1] = whole[n] + d_basis.row_data[n];
    }
    for (size_t n = 0; n < chips; ++n) {
        const size_t from = n - std::min(n, averaging_reach),
                     to = std::min(n + averaging_reach, chips);
        // The frame's mean enters with the weight of four chips, in case no data is nearby.
        d_row_variances[n] = d_basis.row_data[n] * (drawn[to] - drawn[from] + 4 * mean) /
                             (whole[to] - whole[from] + 4);
    }
}

void DataEstimator::weigh_rows(float noise) {
    for (size_t row = 0; row < d_row_variances.size(); ++row)
        d_weights[row] = 1 / (noise * d_basis.row_noise[row] + d_row_variances[row] +
                              d_basis.row_neighbours[row]);
    std::fill(d_knot_variances.begin(), d_knot_variances.end(), 0.0F);
    const size_t spacing = d_frame->knot_spacing, last = d_knot_variances.size() - 1;
    const auto knot_of = [&](float chip) {
        return std::min(static_cast<size_t>(std::max(chip / spacing + 1.5F, 0.0F)), last);
    };
    if (!d_basis.in_grid) {
        for (size_t n = 0; n < d_row_variances.size(); ++n)
            d_knot_variances[knot_of(n)] += d_frame->band_share * d_row_variances[n] * d_weights[n];
        return;
    }
    const float hop = static_cast<float>(d_frame->block) / 2;
    for (size_t i = 0; i < d_symbols.size(); ++i) {
        const float* edges = &d_frame->footprints[4 * size_t{d_frame->symbol_footprints[i]}];
        const size_t from = knot_of((edges[0] - 0.5F) * hop), to = knot_of((edges[1] - 0.5F) * hop);
        const uint32_t row = d_frame->data_cells[i];
        const float share =
            d_row_variances[row] * d_weights[row] / static_cast<float>(to + 1 - from);
        for (size_t knot = from; knot <= to; ++knot)
            d_knot_variances[knot] += share;
    }
}

/// Visits each pair of terms that share a delay mode.
template <class Visit>
void DataEstimator::for_each_term_pair(const Visit& visit) const {
    const std::vector<uint32_t>&delays = d_basis.term_delays, &times = d_basis.term_times;
    for (size_t i = 0; i < delays.size(); ++i)
        for (size_t j = i - times[i]; j < delays.size() && delays[j] == delays[i]; ++j)
            visit(i, j,
                  d_basis.delay_powers[delays[i]] *
                      d_mode_variances[times[i] * d_basis.time_powers.size() + times[j]]);
}

/// Posterior means are correlated with the noise, so a plain fit to them would overstate the gain.
/// As in expectation maximization, their variance is added to their power in the normal equations.
void DataEstimator::add_uncertainty() {
    const size_t times = d_basis.time_powers.size(), knots = d_knot_variances.size();
    for (size_t i = 0; i < times; ++i)
        for (size_t j = 0; j <= i; ++j) {
            float sum = 0;
            for (size_t knot = 0; knot < knots; ++knot)
                sum += d_knot_variances[knot] * d_basis.time_modes[i * knots + knot] *
                       d_basis.time_modes[j * knots + knot];
            d_mode_variances[i * times + j] = d_mode_variances[j * times + i] = sum;
        }
    for_each_term_pair(
        [&](size_t i, size_t j, float variance) { d_gram[i * d_basis.terms() + j] += variance; });
}

/// `add_uncertainty` spreads that variance evenly over the band, but on a multicarrier waveform it
/// lies in the fades. One random draw of the symbols' errors corrects for that.
void DataEstimator::correct_for_fades() {
    const Span<const Sample> mean = d_posterior.mean();
    std::fill(d_chips.begin(), d_chips.end(), Sample());
    for (size_t i = 0; i < mean.size(); ++i)
        add_scaled(d_terms.of(i), mean[i], d_chips.data(), d_chips.size());
    Sample* rows = d_basis.in_grid ? d_grid.data() : d_chips.data();
    if (d_basis.in_grid)
        d_operators.analyse(d_chips.data(), rows);
    for (size_t row = 0; row < d_responses.size(); ++row)
        rows[row] *= d_weights[row];
    if (d_basis.in_grid)
        d_operators.analyse_adjoint(rows, d_chips.data());
    for (size_t i = 0; i < mean.size(); ++i)
        d_matched[i] -= dot(d_terms.of(i), d_chips.data(), d_chips.size());
    for_each_term_pair(
        [&](size_t i, size_t j, float variance) { d_matched[i] += variance * mean[j]; });
}

float DataEstimator::estimate(const Observation& frame, float noise, Span<Sample> taps) {
    const size_t terms = d_basis.terms();
    const float power = channel_power(*d_frame, frame.unfolded, noise);
    weigh_rows(std::max(noise / power, basis_floor));
    split(rows_of(d_basis, frame).data(), d_responses[terms + 1], d_responses.size());
    match_terms(d_responses, d_weights.data(), power, d_matched);
    weighted_gram(d_responses, terms, d_weights.data(), d_weights.size(), d_gram.data());
    add_uncertainty();
    d_posterior.forget();
    for (int pass = 0; pass < data_passes; ++pass) {
        if (pass > 0)
            d_posterior.learn(false);
        d_posterior.invert(d_gram.data());
        d_posterior.solve(d_matched);
    }
    correct_for_fades();
    d_posterior.solve(d_matched);
    return noise + d_posterior.write_taps(power, taps);
}

} // namespace gr::zakotfs::generic
