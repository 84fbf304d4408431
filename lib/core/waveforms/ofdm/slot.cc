#include "core/waveforms/ofdm/slot.h"

#include "core/nr/scrambler.h"
#include "core/require.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::zakotfs::ofdm {
namespace {

/// Samples on either side of a slot, for the ringing of a fractional delay.
constexpr size_t window_margin = 8;
/// A complex Gaussian exceeds this many times its RMS in one sample of two million.
constexpr double crest_factor = 3.8;
constexpr int most_slots = 16;
constexpr size_t most_symbols = 14 * most_slots;

void check_numerology(const LinkConfig& link) {
    const OfdmConfig& config = link.ofdm;
    require(config.spacing > 0 && std::isfinite(config.spacing),
            "the sub-carrier spacing must be above 0");
    require(config.prbs >= 1 && config.prbs <= 275, "a slot has 1 to 275 PRBs");
    require(config.fft_size > 12 * config.prbs && config.fft_size <= 65536 &&
                config.fft_size % 128 == 0,
            "the FFT size must be a multiple of 128, above the number of sub-carriers");
    require(config.dmrs_symbols >= 1 && config.dmrs_symbols <= 4, "a slot has 1 to 4 DMRS symbols");
    require(config.dmrs_type == 1 || config.dmrs_type == 2, "the DMRS type must be 1 or 2");
    require(std::abs(config.dmrs_boost_db) <= 20, "the DMRS boost must lie within 20 dB of 0");
    require(config.dmrs_cdm_groups == 1 || config.dmrs_cdm_groups == 2,
            "the DMRS take 1 or 2 CDM groups");
    require(config.slots >= 1 && config.slots <= most_slots, "a frame has 1 to 16 slots");
    require(config.window >= 0 && config.window <= 1, "the window takes 0 to 1 of the prefix");
    require(link.delay_spread >= 0 && link.max_doppler >= 0,
            "the delay spread and the Doppler shift must not be negative");
}

/// TS 38.211 Table 7.4.1.1.2-3, mapping type A with l0 = 2, for 14 symbols or 12.
std::vector<size_t> dmrs_positions(const OfdmConfig& config) {
    const size_t last = config.extended_cp ? 9 : 11, middle = config.extended_cp ? 6 : 7;
    switch (config.dmrs_symbols) {
    case 1:
        return {2};
    case 2:
        return {2, last};
    case 3:
        return {2, middle, last};
    default:
        return {2, 5, 8, 11};
    }
}

} // namespace

double gain_response(double cycles) {
    const double angle = pi * cycles;
    return std::abs(angle) < 1e-6 ? 1 : std::sin(angle) / angle;
}

std::complex<double> slope_response(double cycles) {
    const double angle = pi * cycles;
    const double bessel =
        std::abs(angle) < 1e-4 ? angle / 3 : (gain_response(cycles) - std::cos(angle)) / angle;
    return {0, std::sqrt(3.0) * bessel};
}

Slot::Slot(const LinkConfig& link)
    : d_spacing(link.ofdm.spacing), d_fft_size(link.ofdm.fft_size),
      d_carriers(prb_carriers * link.ofdm.prbs) {
    check_numerology(link);
    place_symbols(link.ofdm);
    shape_window(link.ofdm);
    place_dmrs(link.ofdm);
    d_layout.sample_rate = d_spacing * d_fft_size;
    d_layout.bandwidth = d_spacing * d_carriers;
    // The outer sub-carriers' main lobes reach past the nominal band.
    d_layout.occupied = d_layout.bandwidth + 3 * d_spacing;
    d_layout.data_symbols =
        cells() - d_dmrs_symbols.size() * (d_carriers - d_carriers_beside_dmrs.size());
    d_layout.antennas = link.antennas;
    d_layout.lead = window_margin;
    d_layout.duration = d_layout.step = 15 * d_fft_size * link.ofdm.slots;
    d_layout.max_delay = prefix(1) - d_fade_in.size();
    d_layout.window = d_layout.duration + prefix(1) + 2 * window_margin;
    d_layout.grid = cells();
    d_layout.unfolded = 2;
    d_layout.taps = 2 * cells() + symbols() + d_carriers;
    set_levels(link.ofdm);
}

void Slot::place_symbols(const OfdmConfig& config) {
    const size_t unit = d_fft_size / 128;
    std::vector<size_t> prefixes(config.extended_cp ? 12 : 14,
                                 (config.extended_cp ? 32 : 9) * unit);
    if (!config.extended_cp) {
        // NR lengthens one prefix in each half millisecond. From 60 kHz up that is not in every
        // slot; here each slot takes an equal share of it, so that all are alike.
        prefixes[0] += unit;
        prefixes[d_spacing == 15e3 ? 7 : 0] += unit;
    }
    size_t start = window_margin;
    for (int slot = 0; slot < config.slots; ++slot) {
        for (const size_t length : prefixes) {
            d_bodies.push_back(start + length);
            start += length + d_fft_size;
        }
    }
}

void Slot::shape_window(const OfdmConfig& config) {
    const auto overlap = static_cast<size_t>(std::ceil(config.window * prefix(1) - 1e-9));
    for (size_t n = 1; n <= overlap; ++n)
        d_fade_in.push_back(static_cast<float>(std::pow(std::sin(pi / 2 * n / (overlap + 1)), 2)));
}

void Slot::place_dmrs(const OfdmConfig& config) {
    for (size_t first = 0; first < symbols(); first += symbols() / config.slots)
        for (const size_t position : dmrs_positions(config))
            d_dmrs_symbols.push_back(first + position);
    for (uint32_t carrier = 0; carrier < d_carriers; ++carrier) {
        d_all_carriers.push_back(carrier);
        const auto group = static_cast<int>(config.dmrs_type == 1 ? carrier % 2 : carrier % 6 / 2);
        if (group == 0)
            d_dmrs_carriers.push_back(carrier);
        else if (group >= config.dmrs_cdm_groups)
            d_carriers_beside_dmrs.push_back(carrier);
    }
    std::vector<uint8_t> bits(2 * d_dmrs_carriers.size());
    for (const size_t symbol : d_dmrs_symbols) {
        // TS 38.211 7.4.1.1.1 from slot 0 on, with N_ID and n_SCID both 0.
        nr::Scrambler(static_cast<uint32_t>(symbol + 1) << 17).generate(bits);
        for (size_t n = 0; n < bits.size(); n += 2)
            d_dmrs.emplace_back(1 - 2 * bits[n], 1 - 2 * bits[n + 1]);
    }
}

void Slot::set_levels(const OfdmConfig& config) {
    const double boost = std::pow(10, config.dmrs_boost_db / 10);
    const double empty = d_carriers - d_dmrs_carriers.size() - d_carriers_beside_dmrs.size();
    const double dmrs_symbol_power =
        1 + (boost - 1) * d_dmrs_carriers.size() / d_carriers - empty / d_carriers;
    // Two symbols that overlap add in power, and w^2 + (1 - w)^2 is less than 1.
    double faded = 0, energy = 0;
    for (const float weight : d_fade_in)
        faded += 2 * weight * (1 - weight);
    for (size_t symbol = 0; symbol < symbols(); ++symbol)
        energy +=
            (d_fft_size + prefix(symbol) - faded) * (has_dmrs(symbol) ? dmrs_symbol_power : 1);
    d_data_amplitude = std::sqrt(d_layout.duration / energy);
    for (Sample& value : d_dmrs)
        value *= d_data_amplitude * std::sqrt(boost / 2);
    d_layout.peak = crest_factor * d_data_amplitude * std::sqrt(std::max(dmrs_symbol_power, 1.0));
}

size_t Slot::prefix(size_t symbol) const {
    return d_bodies[symbol] - (symbol == 0 ? window_margin : d_bodies[symbol - 1] + d_fft_size);
}

double Slot::time(size_t symbol) const {
    return (d_bodies[symbol] + (d_fft_size - 1) / 2.0) / d_layout.sample_rate;
}

double Slot::frequency(size_t carrier) const { return (carrier - d_carriers / 2.0) * d_spacing; }

float Slot::ici_weight(size_t distance) const {
    const double size = d_fft_size;
    return static_cast<float>(std::sqrt(3.0) / size / std::tan(pi * distance / size));
}

Span<const Sample> Slot::dmrs(size_t index) const {
    return {&d_dmrs[index * d_dmrs_carriers.size()], d_dmrs_carriers.size()};
}

bool Slot::has_dmrs(size_t symbol) const {
    return std::find(d_dmrs_symbols.begin(), d_dmrs_symbols.end(), symbol) != d_dmrs_symbols.end();
}

const std::vector<uint32_t>& Slot::data_carriers(size_t symbol) const {
    return has_dmrs(symbol) ? d_carriers_beside_dmrs : d_all_carriers;
}

void Slot::read_dmrs(size_t index, const Sample* cells, Sample* estimates) const {
    const Span<const Sample> sent = dmrs(index);
    const float scale = 1 / dmrs_energy();
    for (size_t n = 0; n < sent.size(); ++n)
        estimates[n] = cells[d_dmrs_carriers[n]] * std::conj(sent[n]) * scale;
}

void Slot::true_taps(Span<const Path> paths, Span<Sample> taps) const {
    require(taps.size() == d_layout.taps, "the taps do not have the layout's size");
    std::fill(taps.begin(), taps.end(), Sample());
    const auto out = parts(taps);
    std::vector<Sample> across(d_carriers);
    std::array<std::complex<double>, most_symbols> gains, slopes;
    for (size_t first = 0, end = 0; first < paths.size(); first = end) {
        // Paths of one delay differ in time alone, so they cross the band together.
        const double delay = paths[first].delay;
        end = first + 1;
        while (end < paths.size() && paths[end].delay == delay)
            ++end;
        const bool lone = end == first + 1;
        const std::complex<double> common = lone ? paths[first].gain : 1.0;
        for (size_t carrier = 0; carrier < d_carriers; ++carrier)
            across[carrier] = common * std::polar(1.0, -two_pi * frequency(carrier) * delay);
        std::fill_n(gains.begin(), symbols(), 0);
        std::fill_n(slopes.begin(), symbols(), 0);
        for (const Path& path : paths.subspan(first, end - first)) {
            const double cycles = path.doppler / d_spacing, kept = gain_response(cycles);
            const std::complex<double> leaked = slope_response(cycles);
            for (size_t symbol = 0; symbol < symbols(); ++symbol) {
                const auto turn = (lone ? 1.0 : path.gain) *
                                  std::polar(1.0, two_pi * path.doppler * (time(symbol) - delay));
                gains[symbol] += turn * kept;
                slopes[symbol] += turn * leaked;
            }
        }
        for (size_t symbol = 0; symbol < symbols(); ++symbol) {
            const Sample gain(gains[symbol]), slope(slopes[symbol]);
            for (size_t carrier = 0; carrier < d_carriers; ++carrier) {
                out.gain[symbol * d_carriers + carrier] += gain * across[carrier];
                out.slope[symbol * d_carriers + carrier] += slope * across[carrier];
            }
        }
    }
}

} // namespace gr::zakotfs::ofdm
