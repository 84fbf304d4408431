#pragma once

#include "core/sync/chirp_search.h"

#include <array>

namespace gr::zakotfs {

/// Bounds the headers that are looked for in vain, which interference would otherwise multiply.
///
/// While such readings are rare, every candidate is read. Past an allowance, a candidate must beat
/// the recent vain ones in one of three measures. A vain reading lifts each measure's bar a step
/// above itself, and the bars sink a step in each period, so each lets about one a period through.
/// Time is counted in samples, so the cuts of the stream do not matter.
class SearchBudget {
public:
    explicit SearchBudget(const Preamble& preamble);

    bool admits(const ChirpSearch::Candidate& candidate);
    /// A candidate was read, and had no header.
    void charge(const ChirpSearch::Candidate& candidate);
    /// A header was decoded. A real burst makes vain readings of its own, which must not count.
    void refund();

private:
    using Measures = std::array<float, 3>;
    static Measures measures_of(const ChirpSearch::Candidate& candidate);

    int64_t d_period;
    int64_t d_period_start = 0;
    int64_t d_debt = 0; ///< vain readings, less one for each period since
    Measures d_bars{};
};

} // namespace gr::zakotfs
