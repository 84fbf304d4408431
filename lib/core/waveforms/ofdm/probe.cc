#include "core/waveforms/ofdm/probe.h"

#include <algorithm>

namespace gr::zakotfs::ofdm {
namespace {

/// How far the profile reaches beyond the prefix on either side, in bins of 1 / bandwidth.
constexpr size_t profile_margin_bins = 4;

} // namespace

Probe::Probe(const Slot& slot)
    : d_slot(slot), d_deframer(slot), d_fft(slot.fft_size(), Fft::Direction::inverse),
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
    const float scale = 1.0f / (symbols.size() * carriers.size() * carriers.size());
    std::fill(d_reading.profile.begin(), d_reading.profile.end(), 0.0f);
    for (size_t index = 0; index < symbols.size(); ++index) {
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
