#include "core/sync/header_search.h"

#include <cmath>

namespace gr::zakotfs {
namespace {

/// The least score of each chirp for the narrow search. Noise gives 1, and a clean preamble about
/// 25. A weaker candidate would seldom pass that search, and then pays for both.
constexpr float strong_chirp = 4;

double cycles_per_chip(double hertz, const Preamble& preamble) {
    return std::min(0.5, hertz / preamble.chip_rate);
}

/// Chips from the chirp search's report within which the paths lie, if there is no CFO.
size_t path_reach(const Preamble& preamble) {
    return ChirpSearch::uncertainty(preamble) + preamble.delay_chips;
}

HeaderReader::Extent whole_extent(const LinkConfig& link, const Preamble& preamble) {
    const double highest = cycles_per_chip(link.max_cfo + link.max_doppler, preamble);
    // An offset of f cycles a chip moves the chirp's peak by f times its length.
    const auto shift = static_cast<size_t>(std::ceil(highest * preamble.chirp_chips));
    return {highest, shift + path_reach(preamble)};
}

} // namespace

HeaderSearch::HeaderSearch(const LinkConfig& link, const Preamble& preamble)
    : d_preamble(preamble), d_wide(link, preamble, whole_extent(link, preamble)),
      d_margin(d_wide.margin()) {
    // Two bursts' strongest paths can have opposite Doppler shifts.
    const double highest = cycles_per_chip(2 * link.max_doppler, preamble);
    if (highest > d_wide.highest_frequency() / 2)
        return;
    d_narrow.emplace(link, preamble, HeaderReader::Extent{highest, path_reach(preamble)});
    if (d_narrow->cells() > d_wide.cells() / 2)
        d_narrow.reset();
}

HeaderReader::Reading HeaderSearch::read(const PerAntenna<const Sample*>& first_chips,
                                         const ChirpSearch::Candidate& candidate) {
    HeaderReader::Reading reading;
    if (d_narrow && d_last_frequency &&
        std::min(candidate.first_score, candidate.second_score) > strong_chirp) {
        // The CFO has made the chirp's peak early. The wide search's margin bounds the correction.
        const auto spare = static_cast<long>(d_margin - d_narrow->margin());
        const long shift =
            std::clamp(std::lround(*d_last_frequency * d_preamble.chirp_chips), -spare, spare);
        reading = d_narrow->read_near(first_chips, candidate.antenna, shift, *d_last_frequency);
    }
    if (!reading.header)
        reading = d_wide.read(first_chips, candidate.antenna);
    if (reading.header)
        d_last_frequency = reading.frequency;
    return reading;
}

} // namespace gr::zakotfs
