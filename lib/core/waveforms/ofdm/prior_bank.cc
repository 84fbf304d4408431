#include "core/waveforms/ofdm/prior_bank.h"

#include "core/waveforms/ofdm/ofdm_kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::zakotfs::ofdm {
namespace {

/// The forgetting factor on a prior's log-likelihood, from one slot to the next.
constexpr float evidence_decay = 0.8f;
/// The cap on the log-likelihood ratio, in nats a tile, that earlier slots can hold against a
/// prior. It is low enough for one slot to overturn, as when a path rises out of a fade.
constexpr float longest_memory = 8;
/// A prior whose log-likelihood is this many nats a tile behind the best is dropped for this slot.
constexpr float pruning_threshold = 16;
/// Priors for each tile that are kept if they may need `reweigh`, which costs an
/// eigendecomposition.
constexpr size_t most_reweighed = 3;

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
    : d_axis(axis), d_tiles(tiles), d_wanted(wanted.points),
      d_room(axis == Axis::down_columns ? round_up(observed.points, lanes) : 0),
      d_scratch(4 * d_room, d_room) {
    for (const Prior& prior : priors) {
        Eigenbasis basis = eigenbasis(prior, observed, wanted);
        Entry& entry = d_entries.emplace_back();
        entry.rank = basis.powers.size();
        entry.padded = round_up(entry.rank, lanes);
        entry.powers.resize(tiles * entry.padded);
        for (size_t tile = 0; tile < tiles; ++tile)
            std::copy(basis.powers.begin(), basis.powers.end(), &entry.powers[tile * entry.padded]);
        entry.analysis = to_planes(basis.analysis, entry.rank, axis == Axis::along_rows);
        entry.synthesis = to_planes(basis.synthesis, entry.rank, axis == Axis::down_columns);
        entry.explained.resize(entry.rank * d_wanted);
        entry.mode_sums.resize(entry.rank);
        tabulate_explained(entry);
        entry.handicap = prior.handicap;
        if (axis == Axis::down_columns) {
            entry.unweighted = static_cast<Filter&>(entry);
            for (Sample& value : basis.analysis)
                value = std::conj(value);
            entry.adjoint = to_planes(basis.analysis, entry.rank, true);
        }
    }
}

void PriorBank::tabulate_explained(Entry& entry) const {
    const Planes synthesis = entry.synthesis.at();
    for (size_t mode = 0; mode < entry.rank; ++mode) {
        float sum = 0;
        for (size_t point = 0; point < d_wanted; ++point) {
            const Sample value =
                d_axis == Axis::along_rows ? synthesis.at(mode)[point] : synthesis.at(point)[mode];
            sum += entry.explained[mode * d_wanted + point] = std::norm(value) * entry.powers[mode];
        }
        entry.mode_sums[mode] = sum;
    }
}

void PriorBank::reweigh(Span<const float> weights) {
    const bool equal = std::all_of(weights.begin(), weights.end(), [](float w) { return w == 1; });
    for (Entry& entry : d_entries) {
        if (entry.ruled_out)
            continue;
        if (equal)
            static_cast<Filter&>(entry) = entry.unweighted;
        else
            reweigh(entry, weights);
        tabulate_explained(entry);
    }
}

void PriorBank::reweigh(Entry& entry, Span<const float> weights) {
    const size_t rank = entry.rank, points = weights.size();
    const Planes weighted = d_scratch.at(), overlap = weighted.at(d_room);
    const Planes to_analysis = overlap.at(d_room), to_synthesis = to_analysis.at(d_room);
    for (size_t mode = 0; mode < rank; ++mode) {
        const Planes plain = entry.unweighted.analysis.at(mode);
        for (size_t point = 0; point < points; ++point)
            weighted.at(mode).set(point, weights[point] * plain[point]);
    }
    multiply(weighted, entry.adjoint.at(), overlap, rank, points, rank);
    rotate_modes({entry.unweighted.powers.data(), rank}, overlap, entry.powers.data(), to_analysis,
                 to_synthesis);
    multiply(to_analysis, weighted, entry.analysis.at(), rank, rank, points);
    multiply(entry.unweighted.synthesis.at(), to_synthesis, entry.synthesis.at(), d_wanted, rank,
             rank);
}

void PriorBank::choose() {
    for (Entry& entry : d_entries)
        entry.odds = entry.past + entry.evidence - entry.handicap;
    for (size_t index = 0; index < d_entries.size(); ++index)
        if (!d_entries[index].ruled_out && d_entries[index].odds > chosen().odds)
            d_chosen = index;
}

void PriorBank::remember() {
    const float best = chosen().past + chosen().evidence;
    for (Entry& entry : d_entries) {
        const float lead = entry.past + entry.evidence - best;
        entry.past =
            std::isfinite(lead) ? std::max(evidence_decay * lead, -longest_memory * d_tiles) : 0;
    }
}

void PriorBank::forget() {
    d_chosen = 0;
    for (Entry& entry : d_entries)
        entry.past = 0;
}

void PriorBank::follow(const PriorBank& other) {
    d_chosen = other.d_chosen;
    const std::vector<Entry>& judged = other.d_entries;
    const float least = judged[d_chosen].odds - pruning_threshold * d_tiles;
    for (size_t index = 0; index < judged.size(); ++index) {
        const float odds = judged[index].odds;
        const auto is_likelier = [odds](const Entry& rival) { return rival.odds > odds; };
        const size_t place = std::count_if(judged.begin(), judged.end(), is_likelier);
        const bool too_many = d_axis == Axis::down_columns && place >= most_reweighed * d_tiles;
        d_entries[index].ruled_out = odds < least || too_many;
    }
}

} // namespace gr::zakotfs::ofdm
