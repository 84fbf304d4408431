#pragma once

#include "core/sync/chirp_search.h"

#include <array>

namespace gr::zakotfs {

/// Bounds the number of failed header searches, which interference would otherwise multiply.
///
/// While failures are rare, every candidate is tried. Past an allowance, a candidate must beat the
/// recent false ones in one of three measures. A failure raises each measure's threshold a step
/// above itself, and the thresholds fall a step in each period, so each admits about one a period.
/// Time is counted in samples, so the result does not depend on buffer sizes or the host's speed.
class SearchBudget {
public:
    explicit SearchBudget(const Preamble& preamble);

    bool admits(const ChirpSearch::Candidate& candidate);
    /// A header search at this candidate found nothing.
    void charge(const ChirpSearch::Candidate& candidate);
    /// A header was decoded. A real burst causes false candidates too, which must not count.
    void refund();

private:
    using Measures = std::array<float, 3>;
    static Measures measures_of(const ChirpSearch::Candidate& candidate);

    int64_t d_period;
    int64_t d_period_start = 0;
    int64_t d_debt = 0; ///< failed searches, less one for each period since
    Measures d_bars{};  ///< the thresholds
};

} // namespace gr::zakotfs
