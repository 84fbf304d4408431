#include "core/ofdm/prior_bank.h"

#include <algorithm>
#include <cmath>

namespace gr::zakotfs::ofdm {
namespace {

/// What is left of a slot's evidence one slot later.
constexpr float evidence_decay = 0.8f;
/// The most nats a tile by which the past may count against a prior, so that a path which rises
/// out of a fade is believed at once.
constexpr float longest_memory = 8;

PlaneMatrix to_planes(const std::vector<Sample>& values, size_t rows, bool transpose) {
    const size_t columns = values.size() / rows;
    PlaneMatrix matrix = transpose ? PlaneMatrix(columns, rows) : PlaneMatrix(rows, columns);
    for (size_t row = 0; row < rows; ++row)
        for (size_t column = 0; column < columns; ++column)
            (transpose ? matrix.at(column, row) : matrix.at(row, column))
                .set(0, values[row * columns + column]);
    return matrix;
}

} // namespace

PriorBank::PriorBank(const std::vector<Prior>& priors, const Response& observed,
                     const Response& wanted, Axis axis, size_t tiles)
    : d_longest_memory(longest_memory * tiles) {
    for (const Prior& prior : priors) {
        const Eigenbasis basis = eigenbasis(prior, observed, wanted);
        Entry& entry = d_entries.emplace_back();
        entry.rank = basis.powers.size();
        entry.padded = round_up(entry.rank, lanes);
        entry.powers.resize(tiles * entry.padded);
        for (size_t tile = 0; tile < tiles; ++tile)
            std::copy(basis.powers.begin(), basis.powers.end(), &entry.powers[tile * entry.padded]);
        entry.analysis = to_planes(basis.analysis, entry.rank, axis == Axis::along_rows);
        entry.synthesis = to_planes(basis.synthesis, entry.rank, axis == Axis::down_columns);
        entry.mode_sums.resize(entry.rank);
        for (size_t n = 0; n < basis.synthesis.size(); ++n) {
            const size_t mode = n / wanted.points;
            entry.explained.push_back(std::norm(basis.synthesis[n]) * basis.powers[mode]);
            entry.mode_sums[mode] += entry.explained.back();
        }
        entry.handicap = prior.handicap;
    }
}

size_t PriorBank::largest_rank() const {
    size_t rank = 0;
    for (const Entry& entry : d_entries)
        rank = std::max(rank, entry.rank);
    return rank;
}

void PriorBank::choose() {
    const auto odds = [](const Entry& entry) {
        return entry.past + entry.evidence - entry.handicap;
    };
    d_chosen = 0;
    for (size_t index = 1; index < d_entries.size(); ++index)
        if (odds(d_entries[index]) > odds(chosen()))
            d_chosen = index;
}

void PriorBank::remember() {
    const float best = chosen().past + chosen().evidence;
    for (Entry& entry : d_entries) {
        const float lead = entry.past + entry.evidence - best;
        entry.past = std::isfinite(lead) ? std::max(evidence_decay * lead, -d_longest_memory) : 0;
    }
}

void PriorBank::forget() {
    d_chosen = 0;
    for (Entry& entry : d_entries)
        entry.past = 0;
}

} // namespace gr::zakotfs::ofdm
