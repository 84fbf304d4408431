#include "core/waveforms/generic/estimators.h"

#include "core/kernels/vector_kernels.h"

#include <cmath>
#include <numeric>
#include <random>

namespace gr::zakotfs::generic {
namespace {

/// The basis explains a channel no better than this, so no noise is taken to be lower.
constexpr float basis_floor = 2e-4F;
/// The ratio of noise powers from one level to the next: 2 dB.
constexpr float level_ratio = 1.585F;
constexpr size_t level_count = 28;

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
    d_first_frame = true;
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
    // A burst's later frames start from what the earlier ones showed.
    for (int passes = std::exchange(d_first_frame, false) ? 2 : 1; passes-- > 0;) {
        d_posterior.invert(level.gram.data(), {});
        d_posterior.solve(d_matched);
        d_posterior.learn(passes == 0);
    }
    return noise + d_posterior.write_taps(power, taps);
}

DataEstimator::DataEstimator(SharedFrame frame, Timing timing)
    : d_frame(std::move(frame)), d_basis(d_frame->basis(timing)), d_operators(d_frame),
      d_terms(d_frame, timing), d_posterior(d_frame, timing),
      d_responses(d_basis.terms() + 2, d_basis.row_data.size()),
      d_weights(round_up(d_responses.size(), lanes)), d_chips(d_frame->chips),
      d_grid(d_frame->pilot.size()), d_symbols(d_frame->data_cells.size()),
      d_gram(d_basis.terms() * d_basis.terms()), d_matched(d_basis.terms()),
      d_extra(d_basis.terms()) {}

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
    d_doubt = std::accumulate(data.variances.begin(), data.variances.end(), 0.0F) /
              static_cast<float>(d_symbols.size());
    std::minstd_rand signs(static_cast<uint32_t>(d_symbols.size()));
    for (size_t i = 0; i < d_symbols.size(); ++i) {
        const auto bits = signs();
        const float part = std::sqrt(std::max(data.variances[i], 0.0F) / 2);
        d_symbols[i] = {bits & 1024 ? part : -part, bits & 2048 ? part : -part};
    }
    d_operators.data_chips(d_symbols.data(), d_chips.data());
    d_terms.load(d_chips.data());
}

/// Posterior means have followed the noise by their variance, so a plain fit to them would
/// overstate the gain. As in expectation maximization, that variance joins their power.
void DataEstimator::weigh_rows(float noise) {
    float doubt = 0;
    for (size_t row = 0; row < d_responses.size(); ++row) {
        const float unsure = d_doubt * d_basis.row_data[row];
        d_weights[row] =
            1 / (noise * d_basis.row_noise[row] + unsure + d_basis.row_neighbours[row]);
        doubt += unsure * d_weights[row];
    }
    doubt *= d_basis.in_grid ? 1 : d_frame->band_share;
    for (size_t i = 0; i < d_extra.size(); ++i)
        d_extra[i] = doubt * d_basis.delay_powers[d_basis.term_delays[i]] *
                     d_basis.time_powers[d_basis.term_times[i]];
}

/// `weigh_rows` spreads the doubt evenly, but on a multicarrier waveform it lies in the fades.
void DataEstimator::correct_for_doubt() {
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
        d_matched[i] += d_extra[i] * mean[i] - dot(d_terms.of(i), d_chips.data(), d_chips.size());
}

float DataEstimator::estimate(const Observation& frame, float noise, Span<Sample> taps) {
    const size_t terms = d_basis.terms();
    const float power = channel_power(*d_frame, frame.unfolded, noise);
    weigh_rows(std::max(noise / power, basis_floor));
    split(rows_of(d_basis, frame).data(), d_responses[terms + 1], d_responses.size());
    match_terms(d_responses, d_weights.data(), power, d_matched);
    weighted_gram(d_responses, terms, d_weights.data(), d_weights.size(), d_gram.data());
    d_posterior.forget();
    for (int pass = 0; pass < 3; ++pass) {
        if (pass > 0)
            d_posterior.learn(false);
        d_posterior.invert(d_gram.data(), d_extra);
        d_posterior.solve(d_matched);
    }
    correct_for_doubt();
    d_posterior.solve(d_matched);
    return noise + d_posterior.write_taps(power, taps);
}

} // namespace gr::zakotfs::generic
