#include "core/sync/header_reader.h"

#include "core/kernels/planar_kernels.h"
#include "core/kernels/vector_kernels.h"
#include "core/sync/chirp_search.h"
#include "core/sync/sync_kernels.h"

#include <cmath>

namespace gr::zakotfs {
namespace {

// Cell powers, over the map's mean in noise.
constexpr float worth_decoding = 10, beyond_doubt = 25, worth_a_finger = 3.5F;

AmbiguityMap search_map(const LinkConfig& link, const Preamble& preamble) {
    const double highest = std::min(0.5, (link.max_cfo + link.max_doppler) / preamble.chip_rate);
    // An offset of f cycles a chip moves the chirp's peak by f times its length.
    const size_t reach = static_cast<size_t>(std::ceil(highest * preamble.chirp_chips)) +
                         ChirpSearch::uncertainty(preamble) + preamble.delay_chips;
    return {preamble.header_chips, highest, 2 * reach + 1, 1};
}

} // namespace

HeaderReader::HeaderReader(const LinkConfig& link, const Preamble& preamble)
    : d_preamble(preamble), d_filter(preamble.chip_filter()), d_map(search_map(link, preamble)),
      d_chips(preamble.header_chips + d_map.lags()), d_signal(1, d_chips.size()),
      d_gains(preamble.header_chips / d_map.segment()), d_powers(d_map.lags()),
      d_rows(rows, preamble.header_chips) {
    split(preamble.spreading.data(), d_rows[spreading], preamble.header_chips);
    const double spread = 2 * link.max_doppler / preamble.chip_rate * preamble.header_chips;
    d_finger_bins = static_cast<int>(std::min(spread + 1.5, (d_gains.size() - 1) / 2.0));
    for (size_t segment = 0; segment < d_gains.size(); ++segment)
        d_roots.push_back(phasor(static_cast<double>(segment) / d_gains.size()));
}

HeaderReader::Reading HeaderReader::read(const Sample* first_chip) {
    Reading reading = read_chips(first_chip);
    // A path that lies between two chips costs 2 dB, so a failure is tried at the other phases.
    const size_t step = d_preamble.samples_per_chip, stride = (step + 2) / 3;
    for (size_t late = stride; late < step && reading.pilot_likely && !reading.header;
         late += stride) {
        Reading other = read_chips(first_chip + late);
        other.strongest += static_cast<ptrdiff_t>(late);
        if (other.header)
            reading = other;
    }
    return reading;
}

HeaderReader::Reading HeaderReader::read_chips(const Sample* first_chip) {
    const auto step = static_cast<ptrdiff_t>(d_preamble.samples_per_chip);
    const auto centre = static_cast<ptrdiff_t>(d_map.lags() / 2);
    d_filter.match(first_chip + d_preamble.chirp_chips * step - margin() * step, d_chips);
    Reading reading;
    const auto count = static_cast<float>(d_chips.size());
    reading.dc = moments(d_chips.data(), d_chips.size()).sum / count;
    subtract(d_chips.data(), reading.dc, d_chips.size());
    reading.power = moments(d_chips.data(), d_chips.size()).energy / count;
    split(d_chips.data(), d_signal[0], d_chips.size());
    d_map.compute(d_signal[0], d_preamble.spreading);

    const float floor = reading.power * d_preamble.header_chips + 1e-30F;
    const Cell strongest = strongest_cell();
    if (!(strongest.power > worth_decoding * floor))
        return reading;
    reading.pilot_likely = true;
    reading.strongest = (static_cast<ptrdiff_t>(strongest.lag) - centre) * step;
    reading.frequency = d_map.cycles_per_chip(strongest.bin);
    rake(strongest, floor);
    reading.header = decode_header(soft_bits(reading.frequency));
    reading.pilot_seen = reading.header || strongest.power > beyond_doubt * floor;
    return reading;
}

HeaderReader::Cell HeaderReader::strongest_cell() {
    Cell strongest;
    for (int bin = -d_map.highest_bin(); bin <= d_map.highest_bin(); ++bin) {
        const float power = peak_power(d_map.row(bin), d_map.lags());
        if (power > strongest.power)
            strongest = {bin, 0, power};
    }
    squared_magnitudes(d_map.row(strongest.bin), d_powers.data(), d_map.lags());
    strongest.lag = std::max_element(d_powers.begin(), d_powers.end()) - d_powers.begin();
    return strongest;
}

void HeaderReader::rake(const Cell& strongest, float floor) {
    const size_t reach = d_preamble.delay_chips + 1, segments = d_gains.size();
    const size_t last = std::min(strongest.lag + reach, d_map.lags() - 1);
    // Beside a strong finger, one 13 dB down adds nothing that the header needs.
    const float least = std::max(worth_a_finger, 0.05F * strongest.power / floor);
    d_rows[combined].clear(d_rows.size());
    for (size_t lag = strongest.lag - std::min(strongest.lag, reach); lag <= last; ++lag) {
        bool used = false;
        // Every second bin of the map is orthogonal to the strongest.
        for (int offset = -d_finger_bins; offset <= d_finger_bins; ++offset) {
            const Sample cell = d_map.row(strongest.bin + 2 * offset)[lag];
            const float power = std::norm(cell) / floor;
            if (power < least)
                continue;
            if (!std::exchange(used, true))
                std::fill(d_gains.begin(), d_gains.end(), Sample());
            // Faint cells are as likely noise as path, so they count for less.
            const Sample finger = cell / floor * (power * power / (power * power + 25));
            const size_t stride = wrapped(offset, segments);
            for (size_t segment = 0, root = 0; segment < segments; ++segment) {
                d_gains[segment] += finger * d_roots[root];
                root += root + stride < segments ? stride : stride - segments;
            }
        }
        if (used)
            add_finger(d_signal[0] + lag, d_gains, d_map.segment(), d_rows[combined]);
    }
}

/// Takes the carrier and the spreading off the rake's output, and adds up each bit's chips.
std::array<float, header_coded_bits> HeaderReader::soft_bits(double frequency) {
    const size_t chips = d_rows.size();
    const Planar values = d_rows[combined];
    fill_tone(frequency, d_rows[carrier], chips);
    conjugate_products(d_rows[carrier], values, values, chips);
    conjugate_products(d_rows[spreading], values, values, chips);
    // The map measures each segment's phase at its middle.
    const Sample turn = phasor(frequency * (d_map.segment() - 1) / 2);
    std::array<float, header_coded_bits> by_chip{}, soft{};
    for (size_t first = 0; first < chips; first += header_coded_bits)
        for (size_t n = 0; n < header_coded_bits; ++n)
            by_chip[n] += values.re[first + n] * turn.imag() + values.im[first + n] * turn.real();
    for (size_t n = 0; n < header_coded_bits; ++n)
        soft[Preamble::bit_of_chip(n)] = by_chip[n];
    return soft;
}

} // namespace gr::zakotfs
