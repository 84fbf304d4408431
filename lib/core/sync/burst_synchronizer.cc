#include "core/sync/burst_synchronizer.h"

#include "core/kernels/vector_kernels.h"
#include "core/waveforms/registry.h"

#include <cmath>

namespace gr::zakotfs {
namespace {

double occupied_band(const LinkConfig& link, const FrameLayout& layout) {
    return std::max(1.2 * layout.bandwidth, layout.occupied) + 2 * link.max_cfo;
}

ChannelFilter::Bands frame_bands(const LinkConfig& link, const FrameLayout& layout) {
    const double kept = layout.bandwidth / layout.sample_rate;
    const double skirts = (layout.occupied + 2 * link.max_doppler) / layout.sample_rate;
    return {kept, skirts, std::max(kept, 0.9 * skirts)};
}

/// A frame is filtered around its carrier, which a preamble has yet to show.
ChannelFilter::Bands preamble_bands(const LinkConfig& link, const BurstFormat& format) {
    const double kept = 1.0 / format.preamble.samples_per_chip;
    const double offsets = 2 * (link.max_cfo + link.max_doppler) / format.layout.sample_rate;
    return {kept, 1.15 * kept + offsets, 0.9 * kept};
}

float variance(const Sample* samples, size_t count) {
    const Moments sums = moments(samples, count);
    return (sums.energy - std::norm(sums.sum) / count) / count;
}

} // namespace

BurstSynchronizer::BurstSynchronizer(const LinkConfig& link, const Waveform& waveform)
    : d_waveform(link.waveform), d_own_mcs(link.own_mcs), d_waveform_name(waveform_name(link)),
      d_filtering(link.channel_filter), d_format(link, waveform.layout()),
      d_probe(waveform.probe()), d_search(d_format.preamble, link.antennas),
      d_reader(link, d_format.preamble), d_acquirer(link, d_format.layout, d_format.preamble),
      d_extractor(
          std::min(0.85, occupied_band(link, d_format.layout) / d_format.layout.sample_rate)),
      d_carrier(link, d_format.layout), d_clock(d_format.layout),
      d_margin((d_reader.margin() + d_acquirer.margin()) * d_format.preamble.samples_per_chip),
      d_frame_filter(frame_bands(link, d_format.layout), d_format.preamble.samples_per_chip,
                     frame_span() + d_extractor.margin()),
      d_search_position(-static_cast<int64_t>(d_search.hop())) {
    d_candidates.reserve(256);
    for (int antenna = 0; antenna < link.antennas; ++antenna)
        d_antennas.emplace_back(link, *this);
}

BurstSynchronizer::Antenna::Antenna(const LinkConfig& link, const BurstSynchronizer& owner)
    : preamble_filter(preamble_bands(link, owner.d_format),
                      owner.d_format.preamble.samples_per_chip,
                      owner.preamble_samples() + 2 * owner.d_margin),
      history(owner.longest_wait() + 3 * owner.d_margin + owner.d_format.layout.window +
                  owner.d_format.layout.window / 1024 + 256 + 2 * ChannelFilter::margin,
              link.capture_rate, owner.d_format.layout.sample_rate,
              occupied_band(link, owner.d_format.layout)),
      dc(owner.d_format.layout.sample_rate / owner.d_format.layout.bandwidth),
      budget(owner.d_format.preamble) {}

size_t BurstSynchronizer::chirp_spacing() const {
    const Preamble& preamble = d_format.preamble;
    return (preamble.chirp_chips + preamble.header_chips) * preamble.samples_per_chip;
}

/// From a candidate to when one that starts at its second chirp has been read.
size_t BurstSynchronizer::longest_wait() const {
    return chirp_spacing() + ChirpSearch::latency(d_format.preamble) + d_search.block();
}

size_t BurstSynchronizer::preamble_samples() const {
    return d_format.preamble.chips * d_format.preamble.samples_per_chip;
}

/// From a window's start to the last sample that it is made from, for clocks up to 122 ppm apart.
size_t BurstSynchronizer::frame_span() const {
    const size_t window = d_format.layout.window;
    return window + window / 8192 + d_extractor.margin() + 2;
}

int64_t BurstSynchronizer::candidate_ready() const {
    if (d_candidates.empty())
        return never;
    const FrameLayout& layout = d_format.layout;
    const int64_t end = d_candidates.front().position + static_cast<int64_t>(preamble_samples());
    const int64_t ready = end + static_cast<int64_t>(d_margin + ChannelFilter::margin);
    // A burst that ends under this preamble is finished first, so that neither cuts the other.
    const bool ends_first =
        d_frames_done + 1 == d_burst.frames &&
        d_window_start + static_cast<int64_t>(layout.lead + layout.duration) < end;
    return ends_first ? std::max(ready, frame_ready()) : ready;
}

int64_t BurstSynchronizer::frame_ready() const {
    const auto span = static_cast<int64_t>(frame_span() + ChannelFilter::margin);
    return is_running() ? d_window_start + span : never;
}

size_t BurstSynchronizer::push(Span<const Span<const Sample>> antennas, size_t skipped) {
    const int64_t needed = std::min({d_search_position + static_cast<int64_t>(d_search.block()),
                                     candidate_ready(), d_postponed_ready, frame_ready()});
    size_t taken = 0; // the same from each, since their histories keep in step
    for (size_t antenna = 0; antenna < d_antennas.size(); ++antenna)
        taken = d_antennas[antenna].history.append(antennas[antenna].subspan(skipped), needed);
    d_counts.samples += taken;
    return taken;
}

void BurstSynchronizer::finish() {
    if (d_padded_end < 0)
        d_padded_end =
            history_end() + static_cast<int64_t>(d_format.length(1) - d_format.first_window / 2);
}

/// After the stream's end, zeros let a burst that ends with it come out. False when they run out.
bool BurstSynchronizer::pad_ending(int64_t wanted) {
    if (d_padded_end < 0)
        return false;
    if (wanted > d_padded_end && d_postponed_ready != never) {
        try_postponed();
        return true;
    }
    if (wanted > d_padded_end) {
        d_counts.cut += is_running();
        d_frames_done = d_burst.frames;
        return false;
    }
    static const std::array<Sample, 1024> zeros{};
    PerAntenna<Span<const Sample>> silences;
    silences.fill(zeros);
    d_counts.samples -= push(silences, 0);
    return true;
}

bool BurstSynchronizer::next_frame(Span<Sample> windows) {
    for (;;) {
        const int64_t search_ready = d_search_position + static_cast<int64_t>(d_search.block());
        const int64_t ready =
            std::min({frame_ready(), candidate_ready(), d_postponed_ready, search_ready});
        if (ready > history_end()) {
            if (!pad_ending(ready))
                return false;
        } else if (ready == frame_ready()) {
            read_frame(windows);
            return true;
        } else if (ready == candidate_ready()) {
            take_candidate();
        } else if (ready == d_postponed_ready) {
            try_postponed();
        } else {
            search_block();
        }
    }
}

void BurstSynchronizer::search_block() {
    PerAntenna<const Sample*> blocks{};
    for (size_t antenna = 0; antenna < d_antennas.size(); ++antenna) {
        blocks[antenna] = d_antennas[antenna].history.at(d_search_position);
        d_antennas[antenna].dc.update({blocks[antenna], d_search.hop()});
    }
    // Amid a strong burst's frames, it is they and not the noise that hide a preamble.
    constexpr float strong_burst_noise = 0.1F;
    const auto is_crowded = [](const Levels& levels) { return levels.crowded; };
    d_search.set_coarse(
        is_running() && d_burst.noise < strong_burst_noise &&
        std::none_of(d_acquisition.levels.begin(), d_acquisition.levels.end(), is_crowded));
    d_search.search(blocks, d_search_position, d_candidates);
    d_search_position += static_cast<int64_t>(d_search.hop());
}

void BurstSynchronizer::take_candidate() {
    const ChirpSearch::Candidate candidate = d_candidates.front();
    // Bursts can be shorter than the wait, and must still be read in their order.
    const auto beyond = static_cast<int64_t>(chirp_spacing() + d_margin);
    if (d_postponed_ready != never && candidate.position > d_postponed.position + beyond)
        return try_postponed();
    d_candidates.erase(d_candidates.begin());
    // A preamble this faint amid a burst's frames could bring no packet.
    if (candidate.faint && candidate.position < d_busy_until)
        return;
    // What is probably the start of a later preamble waits, which saves reading it if that is so.
    if (candidate.second_only && d_postponed_ready == never && !falls_silent(candidate)) {
        d_postponed = candidate;
        d_postponed_ready = candidate.position + static_cast<int64_t>(longest_wait());
    } else {
        try_candidate(candidate);
    }
}

void BurstSynchronizer::try_postponed() {
    d_postponed_ready = never;
    try_candidate(d_postponed);
}

/// Whether the power drops after the second chirp, as it does not after a first one.
bool BurstSynchronizer::falls_silent(const ChirpSearch::Candidate& candidate) const {
    const Preamble& preamble = d_format.preamble;
    const size_t count = preamble.silent_chips / 2 * preamble.samples_per_chip;
    const Sample* end = first_chip_of(candidate) + preamble_samples();
    return variance(end - count - count / 4, count) <
           0.5F * variance(end - 3 * count - count / 4, count);
}

/// Whether clear chirps enclose a steady header, and silence follows. No signal can show that
/// more than about once in a preamble's length, so such a candidate needs no budget.
bool BurstSynchronizer::has_preamble_envelope(const ChirpSearch::Candidate& candidate) const {
    constexpr float clear_peak = 8;
    constexpr size_t most_faded = 2; // of nine looks
    if (candidate.first_score + candidate.second_score < clear_peak)
        return false;
    const Preamble& preamble = d_format.preamble;
    const size_t count = preamble.silent_chips / 2 * preamble.samples_per_chip;
    const Sample* first_chip = first_chip_of(candidate);
    const float silence = variance(first_chip + preamble_samples() - count - count / 4, count);
    const size_t end = (preamble.chips - preamble.silent_chips) * preamble.samples_per_chip;
    size_t faded = 0;
    for (size_t start = end - chirp_spacing(); start + count <= end; start += 2 * count)
        if (!(variance(first_chip + start, count) > 2 * silence) && ++faded > most_faded)
            return false;
    return true;
}

/// A preamble's weaker paths make candidates, and so does its second chirp. Nothing else is passed
/// over, since a burst can be cut anywhere and another follow at once.
bool BurstSynchronizer::repeats_last_preamble(const ChirpSearch::Candidate& candidate) const {
    const Preamble& preamble = d_format.preamble;
    const double chips = static_cast<double>(candidate.position - d_last_preamble.position) /
                         preamble.samples_per_chip;
    const auto reach = static_cast<double>(d_reader.margin());
    const double from_second = chips - preamble.chirp_chips - preamble.header_chips;
    // Energies on two antennas cannot be compared, since their gains differ.
    const bool stronger = candidate.antenna == d_last_preamble.antenna
                              ? candidate.energy > d_last_preamble.energy
                              : candidate.second_score > d_last_preamble.second_score;
    return (chips < 2 * reach && !stronger) ||
           (std::abs(from_second) < reach && !candidate.second_chirp);
}

/// The preamble itself, or a filtered copy if the spectrum is denser beside it than in it.
const Sample* BurstSynchronizer::without_neighbours(Antenna& antenna, int64_t position) {
    const Sample* first_chip = antenna.history.at(position);
    if (!d_filtering)
        return first_chip;
    const Span<const Sample> samples(first_chip - d_margin, preamble_samples() + 2 * d_margin);
    const float power = variance(samples.data(), samples.size());
    const float beside = antenna.preamble_filter.power_beside(samples);
    const float share = antenna.preamble_filter.share_beside();
    if (beside * (1 - share) <= 1.5F * share * (power - beside))
        return first_chip;
    return antenna.preamble_filter.apply(samples, 0) + d_margin;
}

void BurstSynchronizer::try_candidate(const ChirpSearch::Candidate& candidate) {
    SearchBudget& budget = d_antennas[candidate.antenna].budget;
    if (repeats_last_preamble(candidate) ||
        !(budget.admits(candidate) || has_preamble_envelope(candidate)))
        return;
    const int64_t position = candidate.position;
    PerAntenna<const Sample*> first_chips{};
    for (size_t antenna = 0; antenna < d_antennas.size(); ++antenna)
        first_chips[antenna] = without_neighbours(d_antennas[antenna], position);
    const HeaderReader::Reading reading = d_reader.read(first_chips, candidate.antenna);
    if (!reading.pilot_seen)
        return budget.charge(candidate);
    if (!reading.header) {
        ++d_counts.detections;
        ++d_counts.header_failures;
        return;
    }
    d_last_preamble = candidate;
    budget.refund();
    Header header = *reading.header;
    header.own_mcs = d_own_mcs;
    if (header.version != air_interface_version || header.waveform != d_waveform ||
        !PacketFormat::exists(header)) {
        ++d_counts.detections;
        ++d_counts.foreign;
        if (header.version == air_interface_version && header.waveform != d_waveform)
            d_counts.foreign_waveforms |= 1U << static_cast<int>(header.waveform);
        return;
    }
    Acquisition acquisition = d_acquirer.acquire(first_chips, reading);
    for (size_t antenna = 0; antenna < d_antennas.size(); ++antenna)
        acquisition.levels[antenna].crowded |=
            first_chips[antenna] != d_antennas[antenna].history.at(position);
    const bool repeats =
        is_running() && header.sequence == d_burst.sequence && header.length == d_burst.length;
    const bool loses = is_running() && running_burst_wins(position, acquisition, repeats);
    // The same header again is the same burst by another path, unless the first one was cut.
    const bool overlaps = position - d_burst_position < static_cast<int64_t>(chirp_spacing() / 4);
    const bool is_echo = repeats && (loses || overlaps);
    if (!is_echo) {
        ++d_counts.detections;
        d_counts.cut += is_running();
    }
    if (!loses)
        begin_burst(header, position, acquisition);
}

/// Whether the running burst is the stronger of the two, and is still on the air. If it is, its
/// power shows under the rival's header or in the rival's silence. If it was cut, neither has more
/// than the noise.
bool BurstSynchronizer::running_burst_wins(int64_t position, const Acquisition& other,
                                           bool same_header) const {
    const Levels &running = d_acquisition.levels[d_balance.best()],
                 &rival = other.levels[d_balance.best()];
    constexpr float boost = Preamble::boost * Preamble::boost;
    // The map leaves out a header's faint paths, which hold up to a tenth of its power.
    constexpr float missed = 0.1F;
    const float rival_header = boost * rival.explained;
    const float others = std::max(rival.noise, rival.unexplained - missed * rival_header);
    const bool filled_our_silence =
        position - d_burst_position < static_cast<int64_t>(preamble_samples());
    const float noise = std::max(running.noise - (filled_our_silence ? rival_header : 0), 0.0F);
    // The noise may have risen, as after a step of gain. So another packet that could be decoded,
    // from -4 dB on, gives way only to at least half of the running burst's power.
    const bool promising = !same_header && rival.explained > 0.4F * rival.noise;
    const float least = std::max(rival.explained, promising ? running.explained / 2 : 0);
    return rival.explained < running.explained && others - noise > least;
}

void BurstSynchronizer::begin_burst(const Header& header, int64_t position,
                                    const Acquisition& acquisition) {
    d_acquisition = acquisition;
    d_burst_position = position;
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
    d_busy_until = position + static_cast<int64_t>(0.9998 * d_format.window_start(d_burst.frames));
    d_window_start = position;
    d_window_fraction = acquisition.timing + d_format.first_window - d_format.first_chip;
    d_phase = 0;
    d_turns.begin(header);
    for (size_t index = 0; index < d_antennas.size(); ++index) {
        Antenna& antenna = d_antennas[index];
        antenna.dc.update(acquisition.levels[index].silence);
        antenna.power_sum = 0;
        antenna.was_heard = false;
        if (d_antennas.size() > 1) {
            const Preamble& preamble = d_format.preamble;
            const size_t step = preamble.samples_per_chip;
            antenna.beside_header = d_frame_filter.power_beside(
                {antenna.history.at(position) + preamble.chirp_chips * step,
                 preamble.header_chips * step});
        }
    }
    d_carrier.begin(acquisition.frequencies,
                    d_format.preamble.header_chips / d_format.preamble.chip_rate, d_burst.noise);
    d_clock.begin(d_burst.noise);
    advance_window(0);
}

void BurstSynchronizer::advance_window(double samples) {
    d_window_fraction += samples;
    const double whole = std::floor(d_window_fraction);
    d_window_start += static_cast<int64_t>(whole);
    d_window_fraction -= whole;
}

/// Gives the antenna's `noise_rise`, or nothing if it is left out of this frame.
std::optional<float> BurstSynchronizer::read_window(size_t antenna, Sample turn, double frequency,
                                                    Span<Sample> window) {
    const size_t margin = d_extractor.margin();
    const Sample* samples = d_antennas[antenna].history.at(d_window_start) - margin;
    if (d_balance.is_faint(antenna) &&
        !d_balance.has_woken(antenna, variance(samples + margin, window.size()))) {
        std::fill(window.begin(), window.end(), Sample());
        return {};
    }
    const Sample gain = turn / std::sqrt(d_balance.unit_power(antenna));
    const auto extract = [&](const Sample* from) {
        d_extractor.extract(from, margin + d_window_fraction,
                            1 + d_clock.drift() / d_format.layout.step,
                            d_antennas[antenna].dc.offset(), gain, frequency, window);
    };
    extract(samples);
    const float rise = d_antennas.size() > 1 ? noise_rise(antenna, window) : 1;
    if (has_neighbour(window)) {
        extract(d_frame_filter.apply({samples, margin + frame_span()}, frequency));
        d_acquisition.levels[antenna].crowded = true;
    }
    return rise;
}

/// The factor by which wideband noise has grown on an antenna since the preamble, or 1. Power that
/// rises in the band alone is fading, and beside it alone a neighbour, so it must show in both.
float BurstSynchronizer::noise_rise(size_t antenna, Span<const Sample> window) const {
    constexpr float own_side_lobes = 0.05F, caution = 1.25F;
    const FrameLayout& layout = d_format.layout;
    const float share = d_frame_filter.share_beside();
    if (!d_filtering || !(share > 0))
        return 1;
    const auto noise = static_cast<float>(d_burst.noise * layout.sample_rate / layout.bandwidth);
    const float signal = d_acquisition.levels[antenna].signal / d_balance.unit_power(antenna);
    const float beside = d_frame_filter.power_beside(window);
    if (!(beside > 2 * d_antennas[antenna].beside_header / d_balance.unit_power(antenna)))
        return 1;
    const float power = variance(window.data(), window.size());
    const float added_beside = (beside - own_side_lobes * power) / share - noise;
    const float added_within = (power - beside - signal) / (1 - share) - noise;
    if (!(added_beside > noise && added_within > added_beside / 3))
        return 1;
    return 1 + caution * std::min(added_within, 2 * added_beside) / noise;
}

void BurstSynchronizer::add_pilots(const PilotReading& reading, bool is_first) {
    if (is_first) {
        d_pilots = reading;
        return;
    }
    d_pilots.rotation += reading.rotation;
    for (size_t i = 0; i < d_pilots.profile.size(); ++i)
        d_pilots.profile[i] += reading.profile[i];
}

void BurstSynchronizer::read_frame(Span<Sample> windows) {
    const FrameLayout& layout = d_format.layout;
    const double frequency = d_carrier.frequency() / layout.sample_rate;
    const Sample turn = std::conj(d_turns.next()) * phasor(-d_phase);
    PerAntenna<std::optional<float>> rises;
    float least_rise = HUGE_VALF;
    for (size_t antenna = 0; antenna < d_antennas.size(); ++antenna) {
        rises[antenna] = read_window(antenna, turn, frequency,
                                     windows.subspan(antenna * layout.window, layout.window));
        least_rise = std::min(least_rise, rises[antenna].value_or(least_rise));
    }
    for (size_t antenna = 0, heard = 0; antenna < d_antennas.size(); ++antenna) {
        const std::optional<float> rise = rises[antenna];
        if (!rise)
            continue;
        // The least disturbed antenna stays as a lone one would, and the others get its noise.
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
    measure_burst();
}

bool BurstSynchronizer::has_neighbour(Span<const Sample> window) const {
    // The side lobes of one PRB, the widest of any waveform, put 2 % of the power there.
    constexpr float own_side_lobes = 0.05F;
    const FrameLayout& layout = d_format.layout;
    const double noise =
        d_burst.noise * layout.sample_rate / layout.bandwidth * d_frame_filter.share_beside();
    return d_filtering && d_frame_filter.power_beside(window) > 2 * noise + own_side_lobes;
}

void BurstSynchronizer::measure_window(size_t antenna, Span<const Sample> window) {
    const FrameLayout& layout = d_format.layout;
    // One step centred on the frame holds one frame's energy, whether its own or a neighbour's.
    const size_t before = std::min(layout.lead, (layout.step - layout.duration) / 2);
    const size_t count = std::min(layout.step, layout.window - layout.lead + before);
    const double raw_noise =
        d_acquisition.levels[antenna].raw_noise / d_balance.unit_power(antenna);
    const double noise_energy = raw_noise * d_extractor.noise_gain() * count;
    d_antennas[antenna].power_sum +=
        (moments(&window[layout.lead - before], count).energy - noise_energy) / layout.duration;
    d_antennas[antenna].was_heard = true;
}

/// Of the burst's frames so far, on the scale of the windows.
double BurstSynchronizer::measured_power(size_t antenna) const {
    const FrameLayout& layout = d_format.layout;
    const Levels& levels = d_acquisition.levels[antenna];
    const double raw_noise = levels.raw_noise / d_balance.unit_power(antenna);
    // The frames' own power follows the fading, unless noise or other signals drown it.
    const bool clean =
        !levels.crowded &&
        raw_noise < std::min(2.0, 0.02 + 3 * d_burst.noise * layout.sample_rate / layout.bandwidth);
    const double in_header = levels.signal / d_balance.unit_power(antenna);
    return clean ? std::max(d_antennas[antenna].power_sum / d_frames_done, 0.05 * in_header)
                 : in_header;
}

void BurstSynchronizer::measure_burst() {
    constexpr double unheard = 1e-3;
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
