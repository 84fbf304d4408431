#include "core/sync/frame_reader.h"

#include "core/sync/sync_kernels.h"
#include "core/waveforms/registry.h"

#include <cmath>

namespace gr::zakotfs {
namespace {

/// The share of a frame's power that may lie out of band. The side lobes of CP-OFDM on one resource
/// block, the widest of any waveform, put 2 % there.
constexpr float own_side_lobes = 0.05F;

ChannelFilter::Bands frame_bands(const LinkConfig& link, const FrameLayout& layout) {
    const double kept = layout.bandwidth / layout.sample_rate;
    const double skirts = (layout.occupied + 2 * link.max_doppler) / layout.sample_rate;
    return {kept, skirts, std::max(kept, 0.9 * skirts)};
}

} // namespace

double occupied_band(const LinkConfig& link, const FrameLayout& layout) {
    // The preamble's pulse has a roll-off of 0.2.
    return std::max(1.2 * layout.bandwidth, layout.occupied) + 2 * link.max_cfo;
}

FrameReader::FrameReader(const LinkConfig& link, const Waveform& waveform,
                         const BurstFormat& format)
    : d_format(format), d_waveform_name(waveform_name(link)), d_filtering(link.channel_filter),
      d_probe(waveform.probe()),
      // The interpolator's length grows as 1 / (1 - occupancy), so the cap bounds it at 20 taps.
      d_extractor(std::min(0.85, occupied_band(link, format.layout) / format.layout.sample_rate)),
      d_carrier(link, format.layout), d_clock(format.layout),
      d_filter(frame_bands(link, format.layout), format.preamble.samples_per_chip,
               frame_span() + d_extractor.margin()),
      d_antennas(link.antennas) {}

/// The input samples that a window is interpolated from. 1 / 8192 is a clock offset of 122 ppm.
size_t FrameReader::frame_span() const {
    const size_t window = d_format.layout.window;
    return window + window / 8192 + d_extractor.margin() + 2;
}

bool FrameReader::ends_before(int64_t position) const {
    const FrameLayout& layout = d_format.layout;
    return d_frames_done + 1 == d_burst.frames &&
           d_window_start + static_cast<int64_t>(layout.lead + layout.duration) < position;
}

bool FrameReader::has_neighbours() const {
    return std::any_of(d_levels.begin(), d_levels.end(),
                       [](const Levels& levels) { return levels.crowded; });
}

void FrameReader::begin(const Header& header, int64_t position, const Acquisition& acquisition,
                        AntennaStreams& streams) {
    d_levels = acquisition.levels;
    d_position = position;
    d_burst = {};
    d_burst.waveform = header.waveform;
    d_burst.waveform_name = d_waveform_name;
    d_burst.mcs_table = header.mcs_table;
    d_burst.mcs = header.mcs;
    d_burst.own_mcs = header.own_mcs;
    d_burst.length = header.length;
    d_burst.sequence = header.sequence;
    d_burst.frames = PacketFormat(header, d_format.layout.data_symbols).frames;
    const double start = position + acquisition.first_path - d_format.first_chip;
    d_burst.sample = std::llround(std::max(start, 0.0) * d_format.capture_ratio);
    d_burst.samples = std::ceil(d_format.length(d_burst.frames) * d_format.capture_ratio);
    d_balance = AntennaBalance(acquisition.levels, d_antennas.size());
    d_burst.noise = d_balance.noise();
    d_burst.antennas = d_antennas.size();

    d_frames_done = 0;
    d_window_start = position;
    d_window_fraction = acquisition.timing + d_format.first_window - d_format.first_chip;
    d_phase = 0;
    d_turns.begin(header);
    for (size_t index = 0; index < d_antennas.size(); ++index) {
        Antenna& antenna = d_antennas[index];
        antenna = {};
        streams[index].dc.update(acquisition.levels[index].silence);
        if (d_antennas.size() > 1) {
            const Preamble& preamble = d_format.preamble;
            const size_t step = preamble.samples_per_chip;
            antenna.beside_header = d_filter.power_beside(
                {streams[index].history.at(position) + preamble.chirp_chips * step,
                 preamble.header_chips * step});
        }
    }
    d_carrier.begin(acquisition.frequencies,
                    d_format.preamble.header_chips / d_format.preamble.chip_rate, d_burst.noise);
    d_clock.begin(d_burst.noise);
    advance_window(0);
}

void FrameReader::advance_window(double samples) {
    d_window_fraction += samples;
    const double whole = std::floor(d_window_fraction);
    d_window_start += static_cast<int64_t>(whole);
    d_window_fraction -= whole;
}

/// Gives the antenna's `noise_rise`, or nothing if it is left out of this frame.
std::optional<float> FrameReader::read_window(const AntennaStream& stream, size_t antenna,
                                              Sample turn, double frequency, Span<Sample> window) {
    const size_t margin = d_extractor.margin();
    const Sample* samples = stream.history.at(d_window_start) - margin;
    if (d_balance.is_faint(antenna) &&
        !d_balance.has_woken(antenna, variance(samples + margin, window.size()))) {
        std::fill(window.begin(), window.end(), Sample());
        return {};
    }
    const Sample gain = turn / std::sqrt(d_balance.unit_power(antenna));
    const auto extract = [&](const Sample* from) {
        d_extractor.extract(from, margin + d_window_fraction,
                            1 + d_clock.drift() / d_format.layout.step, stream.dc.offset(), gain,
                            frequency, window);
    };
    extract(samples);
    const float rise = d_antennas.size() > 1 ? noise_rise(antenna, window) : 1;
    if (has_neighbour(window)) {
        extract(d_filter.apply({samples, margin + frame_span()}, frequency));
        d_levels[antenna].crowded = true;
    }
    return rise;
}

/// The factor by which wideband noise has grown on an antenna since the preamble, or 1. A rise that
/// is only in band is fading, and one that is only out of band is an adjacent channel, so it must
/// show in both.
float FrameReader::noise_rise(size_t antenna, Span<const Sample> window) const {
    // Empirical. Overrating an antenna's noise loses less in the combiner than underrating it.
    constexpr float caution = 1.25F;
    const FrameLayout& layout = d_format.layout;
    const float share = d_filter.share_beside();
    if (!d_filtering || !(share > 0))
        return 1;
    const auto noise = static_cast<float>(d_burst.noise * layout.sample_rate / layout.bandwidth);
    const float signal = d_levels[antenna].signal / d_balance.unit_power(antenna);
    const float beside = d_filter.power_beside(window);
    if (!(beside > 2 * d_antennas[antenna].beside_header / d_balance.unit_power(antenna)))
        return 1;
    const float power = variance(window.data(), window.size());
    const float added_beside = (beside - own_side_lobes * power) / share - noise;
    const float added_within = (power - beside - signal) / (1 - share) - noise;
    if (!(added_beside > noise && added_within > added_beside / 3))
        return 1;
    return 1 + caution * std::min(added_within, 2 * added_beside) / noise;
}

void FrameReader::add_pilots(const PilotReading& reading, bool is_first) {
    if (is_first) {
        d_pilots = reading;
        return;
    }
    d_pilots.rotation += reading.rotation;
    for (size_t i = 0; i < d_pilots.profile.size(); ++i)
        d_pilots.profile[i] += reading.profile[i];
}

void FrameReader::read(const AntennaStreams& streams, Span<Sample> windows) {
    const FrameLayout& layout = d_format.layout;
    const double frequency = d_carrier.frequency() / layout.sample_rate;
    const Sample turn = std::conj(d_turns.next()) * phasor(-d_phase);
    PerAntenna<std::optional<float>> rises;
    float least_rise = HUGE_VALF;
    for (size_t antenna = 0; antenna < d_antennas.size(); ++antenna) {
        rises[antenna] = read_window(streams[antenna], antenna, turn, frequency,
                                     windows.subspan(antenna * layout.window, layout.window));
        least_rise = std::min(least_rise, rises[antenna].value_or(least_rise));
    }
    for (size_t antenna = 0, heard = 0; antenna < d_antennas.size(); ++antenna) {
        const std::optional<float> rise = rises[antenna];
        if (!rise)
            continue;
        // The antenna whose noise rose least keeps its gain. The others are scaled to its noise.
        const Span<Sample> window = windows.subspan(antenna * layout.window, layout.window);
        if (*rise > least_rise)
            copy_scaled(window.data(), std::sqrt(least_rise / *rise), window.data(), window.size());
        add_pilots(d_probe->read(window), heard++ == 0);
        measure_window(antenna, window);
    }
    ++d_frames_done;

    d_carrier.update(d_pilots);
    const double correction =
        std::clamp(d_clock.update(d_pilots), -0.5 * layout.step, 0.5 * layout.step);
    const double advance = layout.step + d_clock.drift() + correction;
    d_phase = std::remainder(d_phase + frequency * advance, 1.0);
    advance_window(advance);
    if (!is_running())
        measure_burst();
}

/// Whether the out-of-band power is more than twice the noise and the frame's own side lobes
/// explain.
bool FrameReader::has_neighbour(Span<const Sample> window) const {
    const FrameLayout& layout = d_format.layout;
    const double noise =
        d_burst.noise * layout.sample_rate / layout.bandwidth * d_filter.share_beside();
    return d_filtering && d_filter.power_beside(window) > 2 * noise + own_side_lobes;
}

void FrameReader::measure_window(size_t antenna, Span<const Sample> window) {
    const FrameLayout& layout = d_format.layout;
    // Any span of one frame period holds one frame's energy, since the frames' tails overlap.
    const size_t before = std::min(layout.lead, (layout.step - layout.duration) / 2);
    const size_t count = std::min(layout.step, layout.window - layout.lead + before);
    const double raw_noise = d_levels[antenna].raw_noise / d_balance.unit_power(antenna);
    const double noise_energy = raw_noise * d_extractor.noise_gain() * count;
    d_antennas[antenna].power_sum +=
        (moments(&window[layout.lead - before], count).energy - noise_energy) / layout.duration;
    d_antennas[antenna].was_heard = true;
}

/// The mean power of the burst's frames, on the scale of the windows.
double FrameReader::measured_power(size_t antenna) const {
    const FrameLayout& layout = d_format.layout;
    const Levels& levels = d_levels[antenna];
    const double raw_noise = levels.raw_noise / d_balance.unit_power(antenna);
    // The frames average over more fading than the header does. Their power less the noise is
    // reliable only if the sampled band holds at most twice their power in noise, and that noise is
    // nearly white: within 3 times what the in-band noise implies. Both limits are empirical.
    const bool clean =
        !levels.crowded &&
        raw_noise < std::min(2.0, 0.02 + 3 * d_burst.noise * layout.sample_rate / layout.bandwidth);
    const double in_header = levels.signal / d_balance.unit_power(antenna);
    return clean ? std::max(d_antennas[antenna].power_sum / d_frames_done, 0.05 * in_header)
                 : in_header;
}

void FrameReader::measure_burst() {
    constexpr double unheard = 1e-3; // -30 dB, reported for an antenna that no frame used
    const FrameLayout& layout = d_format.layout;
    double sum = 0;
    for (size_t antenna = 0; antenna < d_antennas.size(); ++antenna) {
        const double snr =
            d_antennas[antenna].was_heard ? measured_power(antenna) / d_burst.noise : unheard;
        d_burst.antenna_snr_db[antenna] = 10 * std::log10(snr);
        sum += snr;
    }
    d_burst.snr_db = 10 * std::log10(sum / static_cast<double>(d_antennas.size()));
    d_burst.cfo_hz = d_carrier.frequency();
    d_burst.clock_ppm = -1e6 * d_clock.drift() / layout.step;
}

} // namespace gr::zakotfs
