#pragma once

#include "core/sync/chirp_search.h"
#include "core/sync/header_reader.h"

namespace gr::zakotfs {

/// Chooses where a candidate's header is looked for. A sender's CFO changes little between bursts,
/// so a strong candidate is first tried near the last header's frequency, which needs a far smaller
/// map. Whatever that does not settle gets the search over every CFO, so no sensitivity is lost.
class HeaderSearch {
public:
    HeaderSearch(const LinkConfig& link, const Preamble& preamble);

    /// Chips by which `read` looks before and after the preamble.
    size_t margin() const { return d_margin; }
    /// `first_chips` point at the candidate's sample on each antenna.
    HeaderReader::Reading read(const PerAntenna<const Sample*>& first_chips,
                               const ChirpSearch::Candidate& candidate);

private:
    const Preamble& d_preamble;
    HeaderReader d_wide;
    std::optional<HeaderReader> d_narrow; ///< none where it would save little
    size_t d_margin;
    std::optional<double> d_last_frequency; ///< in cycles a chip
};

} // namespace gr::zakotfs
