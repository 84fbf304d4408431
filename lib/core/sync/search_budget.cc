#include "core/sync/search_budget.h"

#include <algorithm>
#include <cmath>

namespace gr::zakotfs {
namespace {

// Empirical. After `allowance` false candidates, each of the three measures admits about one
// more in every period, so a jammer costs about one header search in two preamble lengths.
constexpr int64_t period_preambles = 6, allowance = 8;
/// The factor by which a candidate must beat recent false ones, for each of `measures_of`.
constexpr std::array<float, 3> steps = {1.15F, 1.15F, 2};

} // namespace

SearchBudget::SearchBudget(const Preamble& preamble)
    : d_period(period_preambles *
               static_cast<int64_t>(preamble.chips * preamble.samples_per_chip)) {}

/// A preamble with one chirp jammed still has the best sum of scores, and one among lone chirps has
/// the best weaker chirp. Above a train of chirps, it has the most energy.
SearchBudget::Measures SearchBudget::measures_of(const ChirpSearch::Candidate& candidate) {
    const float first = candidate.first_score, second = candidate.second_score;
    return {first + second, std::min(first, second), candidate.energy};
}

bool SearchBudget::admits(const ChirpSearch::Candidate& candidate) {
    if (const int64_t periods = (candidate.position - d_period_start) / d_period; periods > 0) {
        d_period_start += periods * d_period;
        d_debt = std::max<int64_t>(d_debt - periods, 0);
        for (size_t i = 0; i < d_bars.size(); ++i)
            d_bars[i] = d_debt == 0 ? 0 : d_bars[i] / std::pow(steps[i], 1.0F * periods);
    }
    const Measures measures = measures_of(candidate);
    return d_debt < allowance ||
           !std::equal(measures.begin(), measures.end(), d_bars.begin(), std::less_equal());
}

void SearchBudget::charge(const ChirpSearch::Candidate& candidate) {
    d_debt = std::min(d_debt + 1, allowance);
    const Measures measures = measures_of(candidate);
    for (size_t i = 0; i < d_bars.size(); ++i)
        d_bars[i] = std::max(d_bars[i], steps[i] * measures[i]);
}

void SearchBudget::refund() {
    d_debt = 0;
    d_bars = {};
}

} // namespace gr::zakotfs
