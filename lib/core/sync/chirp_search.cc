#include "core/sync/chirp_search.h"

#include <cmath>

namespace gr::zakotfs {
namespace {

// The correlator's energy is summed in cells of two lags for each unit of the preamble's stretch,
// so these counts hold for every preamble. A block overlaps the next by a chirp and its pulse's
// tails.
constexpr size_t group_cells = CellScoring::group_cells, hop_groups = CellScoring::groups;
constexpr size_t block_cells = 256, hop_cells = hop_groups * group_cells;
constexpr size_t chirp_spacing_cells = (112 + 576) / 2; // a chirp and the header
/// The CFAR reference window reaches one chirp's length to each side.
constexpr size_t floor_groups = 7, floor_cells = floor_groups * group_cells;
/// Empirical. It gives the test on the second chirp alone no more false alarms than that on both.
constexpr float alone_handicap = 1.1F;
/// Keeps a score finite where the input is all zeros.
constexpr float least_floor = 2e-33F;

/// A peak is reported once no higher one has followed it within the delay spread.
size_t hold_cells(const Preamble& preamble) {
    return preamble.delay_chips / (2 * preamble.stretch) + 3;
}

/// In noise, the energy of n lags has a gamma distribution with mean and variance n. It passes
/// n + 4.3 sqrt(n) + 3 about once in 10^5 cells. Two chirps' scores sum to 2 / n times that energy.
float threshold_for(size_t lags) {
    const auto count = static_cast<float>(lags);
    return 2 * (count + 4.3F * std::sqrt(count) + 3) / count;
}

void slide(std::vector<float>& history, size_t count) {
    std::copy(history.data() + count, history.data() + history.size(), history.data());
}

} // namespace

ChirpSearch::ChirpSearch(const Preamble& preamble, size_t antennas)
    : d_samples_per_chip(preamble.samples_per_chip), d_cell_lags(2 * preamble.stretch),
      d_hold_cells(hold_cells(preamble)), d_threshold(threshold_for(4 * d_cell_lags)),
      d_joint_threshold(threshold_for(4 * d_cell_lags * antennas)),
      d_forward(block_cells * d_cell_lags * d_samples_per_chip, Fft::Direction::forward),
      d_chip_forward(block_cells * d_cell_lags, Fft::Direction::forward),
      d_inverse(block_cells * d_cell_lags, Fft::Direction::inverse),
      d_matched(block_cells * d_cell_lags), d_chip_matched(block_cells * d_cell_lags),
      d_spectrum(block_cells * d_cell_lags * d_samples_per_chip),
      d_product(block_cells * d_cell_lags), d_correlation(d_product.size()),
      d_power(hop_cells * d_cell_lags / 2 + 2 * lanes), d_branches(antennas),
      d_combined(hop_cells) {
    for (Branch& branch : d_branches) {
        branch.cells.resize(hop_cells + 2 * floor_cells);
        branch.groups.resize(hop_groups + 2 * floor_groups);
        branch.scores.resize(hop_cells + chirp_spacing_cells);
        branch.totals.resize(hop_cells);
    }

    AlignedVector<Sample> waveform(block());
    preamble.chip_filter().shape(preamble.chirp, waveform.data());
    d_forward(waveform.data(), d_spectrum.data());
    // Keeping only the chip rate's bins decimates the output. Bin 0 stays zero, which removes DC.
    const size_t bins = d_product.size();
    const float scale = 1 / static_cast<float>(block() * preamble.chirp_chips);
    for (size_t bin = 1; bin < bins; ++bin)
        d_matched.set(bin,
                      scale * std::conj(d_spectrum[bin < bins / 2 ? bin : block() - bins + bin]));
    // Summing a chip's samples is a boxcar filter, whose droop and delay this one undoes.
    for (size_t bin = 1; bin < bins; ++bin) {
        const double cycles = (static_cast<double>(bin) - (bin < bins / 2 ? 0 : bins)) / block();
        Sample mean;
        for (size_t n = 0; n < d_samples_per_chip; ++n)
            mean += phasor(cycles * n) / static_cast<float>(d_samples_per_chip);
        d_chip_matched.set(bin, d_matched[bin] / mean);
    }
}

size_t ChirpSearch::latency(const Preamble& preamble) {
    const size_t cells =
        chirp_spacing_cells + floor_cells + 2 * hold_cells(preamble) + group_cells + block_cells;
    return cells * 2 * preamble.stretch * preamble.samples_per_chip;
}

size_t ChirpSearch::hop() const { return hop_cells * d_cell_lags * d_samples_per_chip; }

void ChirpSearch::match_whole(const Sample* samples) {
    const size_t half = d_product.size() / 2;
    d_forward(samples, d_spectrum.data());
    multiply_paired(d_spectrum.data(), d_matched, 0, d_product.data(), half);
    multiply_paired(&d_spectrum[block() - half], d_matched, half, &d_product[half], half);
}

void ChirpSearch::match_chips(const Sample* samples) {
    sum_runs(samples, d_samples_per_chip, d_product.data(), d_product.size());
    d_chip_forward(d_product.data(), d_spectrum.data());
    multiply_paired(d_spectrum.data(), d_chip_matched, 0, d_product.data(), d_product.size());
}

void ChirpSearch::correlate_block(Branch& branch) {
    d_inverse(d_product.data(), d_correlation.data());
    sum_powers(d_correlation.data(), d_cell_lags, d_power.data(), hop_cells);
    slide(branch.cells, hop_cells);
    std::copy_n(d_power.begin(), hop_cells, &branch.cells[2 * floor_cells]);
}

void ChirpSearch::normalize_cells(Branch& branch) {
    // Each floor is a fresh sum over groups. A running sum would not recover from a step of 80 dB.
    constexpr size_t around = 2 * floor_groups + 1;
    slide(branch.groups, hop_groups);
    sum_neighbours(d_power.data(), group_cells, d_power.data(), hop_groups);
    std::copy_n(d_power.begin(), hop_groups, &branch.groups[2 * floor_groups]);
    const float* const groups = branch.groups.data();
    float floor_scales[hop_groups], alone_scales[hop_groups];
    for (size_t group = 0; group < hop_groups; ++group) {
        float earlier = 0, later = 0; // the group itself counts as later
        for (size_t offset = 0; offset < floor_groups; ++offset)
            earlier += groups[group + offset];
        for (size_t offset = floor_groups; offset < around; ++offset)
            later += groups[group + offset];
        floor_scales[group] = around * group_cells / (2 * (earlier + later) + least_floor);
        // Where both chirps lie in fades, the header between them raises their floors. Silence
        // follows the second, so that one is also measured against the later side alone.
        alone_scales[group] =
            (floor_cells + group_cells) / (2 * alone_handicap * later + least_floor);
    }
    slide(branch.scores, hop_cells);
    score_cells({&branch.cells[floor_cells], floor_scales, alone_scales, branch.scores.data()},
                &branch.scores[chirp_spacing_cells], branch.totals.data());
}

/// The best antenna's total, or the mean of them all if that passes its threshold by more.
const std::vector<float>& ChirpSearch::combined_totals() {
    if (d_branches.size() == 1)
        return d_branches[0].totals;
    const float weight = d_threshold / d_joint_threshold / static_cast<float>(d_branches.size());
    for (size_t cell = 0; cell < hop_cells; ++cell) {
        float best = 0, sum = 0;
        for (const Branch& branch : d_branches) {
            best = std::max(best, branch.totals[cell]);
            sum += branch.totals[cell];
        }
        d_combined[cell] = std::max(best, weight * sum);
    }
    return d_combined;
}

size_t ChirpSearch::best_antenna(size_t cell) const {
    const auto weaker = [cell](const Branch& one, const Branch& other) {
        return one.totals[cell] < other.totals[cell];
    };
    return std::max_element(d_branches.begin(), d_branches.end(), weaker) - d_branches.begin();
}

void ChirpSearch::search(const PerAntenna<const Sample*>& blocks, int64_t position,
                         std::vector<Candidate>& candidates) {
    for (size_t antenna = 0; antenna < d_branches.size(); ++antenna) {
        d_coarse ? match_chips(blocks[antenna]) : match_whole(blocks[antenna]);
        correlate_block(d_branches[antenna]);
        normalize_cells(d_branches[antenna]);
    }
    const std::vector<float>& totals = combined_totals();
    const float threshold = d_threshold;
    const uint32_t passing = groups_above(totals.data(), threshold);
    for (size_t cell = 0; cell < hop_cells; ++cell) {
        if (d_cells_to_wait == 0) {
            const uint32_t ahead = passing >> cell / group_cells;
            if (ahead == 0)
                return;
            if (ahead % 2 == 0)
                cell = (cell / group_cells + __builtin_ctz(ahead)) * group_cells;
        }
        if (totals[cell] > threshold && totals[cell] > d_best_score) {
            d_best.antenna = best_antenna(cell);
            const Branch& branch = d_branches[d_best.antenna];
            const int64_t cells = static_cast<int64_t>(cell + 1) -
                                  static_cast<int64_t>(floor_cells + chirp_spacing_cells);
            const int64_t chips = cells * static_cast<int64_t>(d_cell_lags) +
                                  static_cast<int64_t>(Preamble::pulse_reach);
            const float first = branch.scores[cell],
                        second = branch.scores[cell + chirp_spacing_cells];
            d_best.position = position + chips * static_cast<int64_t>(d_samples_per_chip);
            d_best.energy = branch.cells[floor_cells + cell] + branch.cells[floor_cells + cell + 1];
            d_best.first_score = first;
            d_best.second_score = second;
            d_best.second_chirp = second > threshold;
            d_best.second_only = second > 2 * threshold && first < threshold / 2;
            d_best.faint = first + second < 1.6F * threshold;
            d_best_score = totals[cell];
            d_cells_to_wait = d_hold_cells;
        } else if (d_cells_to_wait > 0 && --d_cells_to_wait == 0) {
            candidates.push_back(d_best);
            d_best_score = 0;
        }
    }
}

} // namespace gr::zakotfs
