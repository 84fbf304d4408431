#include "core/sync/chirp_search.h"

#include "core/kernels/vector_kernels.h"
#include "core/sync/sync_kernels.h"

#include <cmath>
#include <numeric>

namespace gr::zakotfs {
namespace {

// A cell is two lags for each unit of stretch, so these counts hold for every preamble.
constexpr size_t block_cells = 256, hop_cells = 192;
constexpr size_t chirp_spacing_cells = (112 + 576) / 2;
constexpr size_t group_cells = 8, floor_groups = 7; // on each side: one chirp's length
constexpr size_t floor_cells = floor_groups * group_cells;
/// With this, noise passes no more often by one chirp than by both.
constexpr float alone_handicap = 1.1F;

size_t hold_cells(const Preamble& preamble) {
    return preamble.delay_chips / (2 * preamble.stretch) + 3;
}

/// In noise, both chirps' scores add up to a gamma variable that passes this once in 10^5.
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
      d_matched(2, block_cells * d_cell_lags),
      d_spectrum(block_cells * d_cell_lags * d_samples_per_chip),
      d_product(block_cells * d_cell_lags), d_correlation(d_product.size()),
      d_power(hop_cells * d_cell_lags / 2), d_branches(antennas), d_combined(hop_cells) {
    for (Branch& branch : d_branches) {
        branch.cells.resize(hop_cells + 2 * floor_cells);
        branch.groups.resize(branch.cells.size() / group_cells);
        branch.scores.resize(hop_cells + chirp_spacing_cells);
        branch.totals.resize(hop_cells);
    }

    AlignedVector<Sample> waveform(block());
    preamble.chip_filter().shape(preamble.chirp, waveform.data());
    d_forward(waveform.data(), d_spectrum.data());
    // Keeping only the chip rate's band decimates. Bin 0 stays zero, which removes DC.
    const size_t bins = d_product.size();
    const float scale = 1 / static_cast<float>(block() * preamble.chirp_chips);
    for (size_t bin = 1; bin < bins; ++bin)
        d_matched[0].set(
            bin, scale * std::conj(d_spectrum[bin < bins / 2 ? bin : block() - bins + bin]));
    // The second filter also undoes the sums' droop and delay.
    for (size_t bin = 1; bin < bins; ++bin) {
        const double cycles = (static_cast<double>(bin) - (bin < bins / 2 ? 0 : bins)) / block();
        Sample mean;
        for (size_t n = 0; n < d_samples_per_chip; ++n)
            mean += phasor(cycles * n) / static_cast<float>(d_samples_per_chip);
        d_matched[1].set(bin, d_matched[0][bin] / mean);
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
    multiply(d_spectrum.data(), 0, 1, d_matched[0], d_product.data(), half);
    multiply(&d_spectrum[block() - half], 0, 1, d_matched[0] + half, &d_product[half], half);
}

void ChirpSearch::match_chips(const Sample* samples) {
    sum_runs(samples, d_samples_per_chip, d_product.data(), d_product.size());
    d_chip_forward(d_product.data(), d_spectrum.data());
    multiply(d_spectrum.data(), 0, 1, d_matched[1], d_product.data(), d_product.size());
}

void ChirpSearch::correlate_block(Branch& branch) {
    d_inverse(d_product.data(), d_correlation.data());
    sum_powers(d_correlation.data(), d_cell_lags, d_power.data(), hop_cells);
    slide(branch.cells, hop_cells);
    std::copy_n(d_power.begin(), hop_cells, &branch.cells[2 * floor_cells]);
}

void ChirpSearch::normalize_cells(Branch& branch) {
    // Sums of groups, not a running sum, which would not recover from a step of 80 dB.
    constexpr size_t around = 2 * floor_groups + 1, new_groups = hop_cells / group_cells;
    slide(branch.groups, new_groups);
    for (size_t group = around - 1; group < branch.groups.size(); ++group) {
        const float* cells = &branch.cells[group * group_cells];
        branch.groups[group] = std::reduce(cells, cells + group_cells);
    }
    std::array<float, new_groups> earlier{}, later{};
    for (size_t offset = 0; offset < around; ++offset) {
        std::array<float, new_groups>& side = offset < floor_groups ? earlier : later;
        for (size_t group = 0; group < new_groups; ++group)
            side[group] += branch.groups[group + offset];
    }
    slide(branch.scores, hop_cells);
    for (size_t group = 0; group < new_groups; ++group) {
        const float scale = around * group_cells / (2 * (earlier[group] + later[group]) + 2e-33F);
        // Where both chirps lie in fades, the header between them raises their floors. After the
        // second there is silence, so it is also measured against that side alone.
        const float alone =
            (floor_cells + group_cells) / (2 * alone_handicap * later[group] + 2e-33F);
        const size_t first = group * group_cells;
        const float* __restrict cells = &branch.cells[floor_cells + first];
        const float* __restrict first_chirps = &branch.scores[first];
        float* __restrict scores = &branch.scores[chirp_spacing_cells + first];
        float* __restrict totals = &branch.totals[first];
        for (size_t cell = 0; cell < group_cells; ++cell) {
            const float energy = cells[cell] + cells[cell + 1];
            scores[cell] = scale * energy;
            totals[cell] = std::max(first_chirps[cell] + scale * energy, alone * energy);
        }
    }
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
    int passing = 0;
    for (const float total : totals)
        passing += total > threshold;
    if (passing == 0 && d_cells_to_wait == 0)
        return;
    for (size_t cell = 0; cell < hop_cells; ++cell) {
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
