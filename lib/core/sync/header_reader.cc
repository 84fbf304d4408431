#include "core/sync/header_reader.h"

#include "core/kernels/planar_kernels.h"
#include "core/kernels/vector_kernels.h"
#include "core/sync/sync_kernels.h"

#include <cmath>

namespace gr::zakotfs {
namespace {

/// Thresholds on a cell's power over the map's mean. In noise that ratio is exponential, so a cell
/// passes a threshold t with the probability exp(-t): 5e-5, 1e-11 and 0.03 for these three.
constexpr float worth_decoding = 10, beyond_doubt = 25, worth_a_finger = 3.5F;
/// In noise, a sum over antennas passes a level as often as one antenna does that level less this.
constexpr float for_each_further_antenna = 2.5F;

/// The share of the pilot's power that `read_near` asks of its peak. A path outside the map leaks
/// at most 0.05 into it, by a side lobe or by aliasing.
constexpr float clear_path = 0.12F;

} // namespace

HeaderReader::Branch::Branch(const Preamble& preamble, Extent extent)
    : map(preamble.header_chips, extent.frequency, 2 * extent.chips + 1, 1),
      signal(1, preamble.header_chips + map.lags()) {}

HeaderReader::HeaderReader(const LinkConfig& link, const Preamble& preamble, Extent extent)
    : d_preamble(preamble), d_filter(preamble.chip_filter()), d_rows(rows, preamble.header_chips) {
    for (int antenna = 0; antenna < link.antennas; ++antenna)
        d_branches.emplace_back(preamble, extent);
    d_mixer = PlanarRows(1, preamble.header_chips + map().lags());
    d_chips.resize(preamble.header_chips + map().lags());
    d_gains.resize(preamble.header_chips / map().segment());
    d_powers.resize(map().lags());
    d_sums.resize(map().lags());
    split(preamble.spreading.data(), d_rows[spreading], preamble.header_chips);
    const double spread = 2 * link.max_doppler / preamble.chip_rate * preamble.header_chips;
    d_finger_bins = static_cast<int>(std::min(spread + 1.5, (d_gains.size() - 1) / 2.0));
    for (size_t segment = 0; segment < d_gains.size(); ++segment)
        d_roots.push_back(phasor(static_cast<double>(segment) / d_gains.size()));
}

HeaderReader::Reading HeaderReader::read(const PerAntenna<const Sample*>& first_chips,
                                         size_t likeliest) {
    Reading reading = read_chips(first_chips, 0, likeliest);
    // A path halfway between two chips loses 2 dB, so a failure is retried at other sampling
    // phases.
    const size_t step = d_preamble.samples_per_chip, stride = (step + 2) / 3;
    for (size_t late = stride; late < step && reading.pilot_likely && !reading.header;
         late += stride) {
        Reading other = read_chips(first_chips, late, likeliest);
        other.strongest += static_cast<ptrdiff_t>(late);
        if (other.header)
            reading = other;
    }
    return reading;
}

HeaderReader::Reading HeaderReader::read_near(const PerAntenna<const Sample*>& first_chips,
                                              size_t antenna, long chips, double frequency) {
    Reading reading;
    const ptrdiff_t shift = chips * static_cast<ptrdiff_t>(d_preamble.samples_per_chip);
    for (size_t each = 0; each < d_branches.size(); ++each)
        load(first_chips[each] + shift, each, reading);
    Branch& branch = d_branches[antenna];
    fill_tone(frequency, d_mixer[0], d_mixer.size());
    conjugate_products(d_mixer[0], branch.signal[0], branch.signal[0], d_mixer.size());
    branch.map.compute(branch.signal[0], d_preamble.spreading);
    const Cell strongest = strongest_cell(branch.map);
    const float whole_pilot = Preamble::pilot_share * d_preamble.header_chips * branch.floor;
    // A peak in the outermost bin may be the flank of one beyond it.
    if (strongest.power > clear_path * whole_pilot && std::abs(strongest.bin) < map().highest_bin())
        decode_at(strongest, branch.floor, antenna, antenna + 1, reading);
    reading.strongest += shift;
    reading.frequency += frequency;
    return reading;
}

HeaderReader::Reading HeaderReader::read_chips(const PerAntenna<const Sample*>& first_chips,
                                               size_t late, size_t likeliest) {
    Reading reading;
    for (size_t antenna = 0; antenna < d_branches.size(); ++antenna)
        load(first_chips[antenna] + late, antenna, reading);
    const auto compute = [&](Branch& branch) {
        branch.map.compute(branch.signal[0], d_preamble.spreading);
    };
    compute(d_branches[likeliest]);
    decode(likeliest, likeliest + 1, reading);
    if (reading.header || d_branches.size() == 1)
        return reading;
    for (size_t antenna = 0; antenna < d_branches.size(); ++antenna)
        if (antenna != likeliest)
            compute(d_branches[antenna]);
    decode(0, d_branches.size(), reading);
    return reading;
}

void HeaderReader::load(const Sample* first_chip, size_t antenna, Reading& reading) {
    const auto step = static_cast<ptrdiff_t>(d_preamble.samples_per_chip);
    d_filter.match(first_chip + d_preamble.chirp_chips * step - margin() * step, d_chips);
    const auto count = static_cast<float>(d_chips.size());
    reading.dc[antenna] = moments(d_chips.data(), d_chips.size()).sum / count;
    subtract(d_chips.data(), reading.dc[antenna], d_chips.size());
    reading.power[antenna] = moments(d_chips.data(), d_chips.size()).energy / count;
    split(d_chips.data(), d_branches[antenna].signal[0], d_chips.size());
    d_branches[antenna].floor = reading.power[antenna] * d_preamble.header_chips + 1e-30F;
}

/// With the antennas from `first` to before `end`: one, or all.
void HeaderReader::decode(size_t first, size_t end, Reading& reading) {
    const bool alone = end - first == 1;
    const Cell strongest = alone ? strongest_cell(d_branches[first].map) : strongest_joint_cell();
    const float floor = alone ? d_branches[first].floor : 1;
    const float raised = for_each_further_antenna * static_cast<float>(end - first - 1);
    if (!(strongest.power > (worth_decoding + raised) * floor))
        return;
    decode_at(strongest, floor, first, end, reading);
    reading.pilot_seen |= strongest.power > (beyond_doubt + raised) * floor;
}

void HeaderReader::decode_at(const Cell& strongest, float floor, size_t first, size_t end,
                             Reading& reading) {
    reading.pilot_likely = true;
    const auto centre = static_cast<ptrdiff_t>(map().lags() / 2);
    reading.strongest = (static_cast<ptrdiff_t>(strongest.lag) - centre) *
                        static_cast<ptrdiff_t>(d_preamble.samples_per_chip);
    reading.frequency = map().cycles_per_chip(strongest.bin);
    // A finger 13 dB below the strongest would add only 0.2 dB.
    const float least = std::max(worth_a_finger, 0.05F * strongest.power / floor);
    d_rows[combined].clear(d_rows.size());
    for (size_t antenna = first; antenna < end; ++antenna)
        rake(d_branches[antenna], strongest, least);
    reading.header = decode_header(soft_bits(reading.frequency));
    reading.pilot_seen |= reading.header.has_value();
}

HeaderReader::Cell HeaderReader::strongest_cell(const AmbiguityMap& map) {
    Cell strongest;
    for (int bin = -map.highest_bin(); bin <= map.highest_bin(); ++bin) {
        const float power = peak_power(map.row(bin), map.lags());
        if (power > strongest.power)
            strongest = {bin, 0, power};
    }
    squared_magnitudes(map.row(strongest.bin), d_powers.data(), map.lags());
    strongest.lag = std::max_element(d_powers.begin(), d_powers.end()) - d_powers.begin();
    return strongest;
}

/// Of the sum of the antennas' maps, each over its floor.
HeaderReader::Cell HeaderReader::strongest_joint_cell() {
    Cell strongest;
    for (int bin = -map().highest_bin(); bin <= map().highest_bin(); ++bin) {
        for (const Branch& branch : d_branches) {
            const float scale = 1 / branch.floor;
            squared_magnitudes(branch.map.row(bin), d_powers.data(), d_powers.size());
            filter(d_powers.data(), 1, {&scale, 1}, d_sums.data(), d_sums.size(),
                   &branch != &d_branches[0]);
        }
        const auto peak = std::max_element(d_sums.begin(), d_sums.end());
        if (*peak > strongest.power)
            strongest = {bin, static_cast<size_t>(peak - d_sums.begin()), *peak};
    }
    return strongest;
}

/// Adds one antenna's fingers: its cells near the strongest that are `least` times its floor.
void HeaderReader::rake(const Branch& branch, const Cell& strongest, float least) {
    const size_t reach = d_preamble.delay_chips + 1, segments = d_gains.size();
    const size_t last = std::min(strongest.lag + reach, map().lags() - 1);
    const float floor = branch.floor;
    for (size_t lag = strongest.lag - std::min(strongest.lag, reach); lag <= last; ++lag) {
        bool used = false;
        // Every second bin of the map is orthogonal to the strongest.
        for (int offset = -d_finger_bins; offset <= d_finger_bins; ++offset) {
            const Sample cell = branch.map.row(strongest.bin + 2 * offset)[lag];
            const float power = std::norm(cell) / floor;
            if (power < least)
                continue;
            if (!std::exchange(used, true))
                std::fill(d_gains.begin(), d_gains.end(), Sample());
            // A weak cell may be noise, so its weight falls off, to a half at 5 times the floor.
            const Sample finger = cell / floor * (power * power / (power * power + 25));
            const size_t stride = wrapped(offset, segments);
            for (size_t segment = 0, root = 0; segment < segments; ++segment) {
                d_gains[segment] += finger * d_roots[root];
                root += root + stride < segments ? stride : stride - segments;
            }
        }
        if (used)
            add_finger(branch.signal[0] + lag, d_gains, map().segment(), d_rows[combined]);
    }
}

/// Removes the carrier from the rake's output, despreads it, and sums each coded bit's chips.
std::array<float, header_coded_bits> HeaderReader::soft_bits(double frequency) {
    const size_t chips = d_rows.size();
    const Planar values = d_rows[combined];
    fill_tone(frequency, d_rows[carrier], chips);
    conjugate_products(d_rows[carrier], values, values, chips);
    conjugate_products(d_rows[spreading], values, values, chips);
    // The map measures each segment's phase at its middle.
    const Sample turn = phasor(frequency * (map().segment() - 1) / 2);
    std::array<float, header_coded_bits> by_chip{}, soft{};
    for (size_t first = 0; first < chips; first += header_coded_bits)
        for (size_t n = 0; n < header_coded_bits; ++n)
            by_chip[n] += values.re[first + n] * turn.imag() + values.im[first + n] * turn.real();
    for (size_t n = 0; n < header_coded_bits; ++n)
        soft[Preamble::bit_of_chip(n)] = by_chip[n];
    return soft;
}

} // namespace gr::zakotfs
