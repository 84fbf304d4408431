#include "core/waveforms/ofdm/probe.h"

#include <algorithm>
#include <numeric>

namespace gr::zakotfs::ofdm {
namespace {

/// How far the profile reaches beyond the prefix on either side, in bins of 1 / bandwidth.
constexpr size_t profile_margin_bins = 4;
/// From this width on, two DMRS symbols hold three times the pilots of four at 4 PRBs.
constexpr size_t wide_slot = 24 * prb_carriers;

/// On a wide slot only the first and the last, which have the same mean time as all of them.
std::vector<size_t> dmrs_to_read(const Slot& slot) {
    std::vector<size_t> indices(slot.dmrs_symbols().size());
    std::iota(indices.begin(), indices.end(), 0);
    if (slot.carriers() >= wide_slot && indices.size() > 2)
        return {indices.front(), indices.back()};
    return indices;
}

} // namespace

Probe::Probe(const Slot& slot)
    : d_slot(slot), d_deframer(slot), d_fft(slot.fft_size(), Fft::Direction::inverse),
      d_used(dmrs_to_read(slot)),
      d_early((profile_margin_bins * slot.fft_size() + slot.carriers() - 1) / slot.carriers()),
      d_cells(slot.carriers()), d_estimates(slot.dmrs_carriers().size()), d_comb(slot.fft_size()),
      d_response(slot.fft_size()) {
    d_reading.profile.resize(slot.layout().max_delay + 2 * d_early + 1);
    d_reading.rotation_lag = 1 / slot.spacing();
}

const PilotReading& Probe::read(Span<const Sample> window) {
    read_profile(window);
    d_reading.rotation = d_deframer.match_prefixes(window, 0).correlation;
    return d_reading;
}

void Probe::read_profile(Span<const Sample> window) {
    const auto& symbols = d_slot.dmrs_symbols();
    const auto& carriers = d_slot.dmrs_carriers();
    const float scale = 1.0f / (d_used.size() * carriers.size() * carriers.size());
    std::fill(d_reading.profile.begin(), d_reading.profile.end(), 0.0f);
    for (const size_t index : d_used) {
        d_deframer.demodulate_symbol(window, symbols[index], d_cells.data());
        d_slot.read_dmrs(index, d_cells.data(), d_estimates.data());
        for (size_t n = 0; n < carriers.size(); ++n)
            d_comb[carriers[n]] = d_estimates[n];
        d_fft(d_comb.data(), d_response.data());
        size_t delay = d_response.size() - d_early;
        for (float& power : d_reading.profile) {
            power += scale * std::norm(d_response[delay]);
            delay = delay + 1 == d_response.size() ? 0 : delay + 1;
        }
    }
}

} // namespace gr::zakotfs::ofdm
