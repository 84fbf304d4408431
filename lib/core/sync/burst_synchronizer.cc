#include "core/sync/burst_synchronizer.h"

#include "core/kernels/vector_kernels.h"

#include <cmath>

namespace gr::zakotfs {
namespace {

double occupied_band(const LinkConfig& link, const FrameLayout& layout) {
    return 1.2 * layout.bandwidth + 2 * link.max_cfo;
}

} // namespace

BurstSynchronizer::BurstSynchronizer(const LinkConfig& link, const Waveform& waveform)
    : d_waveform(link.waveform), d_format(link, waveform.layout()), d_probe(waveform.probe()),
      d_search(d_format.preamble), d_reader(link, d_format.preamble),
      d_acquirer(link, d_format.layout, d_format.preamble),
      d_extractor(
          std::min(0.85, occupied_band(link, d_format.layout) / d_format.layout.sample_rate)),
      d_dc(d_format.layout.sample_rate / d_format.layout.bandwidth),
      d_carrier(link, d_format.layout), d_clock(d_format.layout),
      d_margin((d_reader.margin() + d_acquirer.margin()) * d_format.preamble.samples_per_chip),
      d_history(longest_wait() + 3 * d_margin + d_format.layout.window +
                    d_format.layout.window / 1024 + 256,
                link.capture_rate, d_format.layout.sample_rate,
                occupied_band(link, d_format.layout)),
      d_search_position(-static_cast<int64_t>(d_search.hop())) {
    d_candidates.reserve(256);
}

size_t BurstSynchronizer::chirp_spacing() const {
    const Preamble& preamble = d_format.preamble;
    return (preamble.chirp_chips + preamble.header_chips) * preamble.samples_per_chip;
}

/// From a candidate to when one that starts at its second chirp has been read.
size_t BurstSynchronizer::longest_wait() const {
    return chirp_spacing() + ChirpSearch::latency(d_format.preamble) + d_search.block();
}

int64_t BurstSynchronizer::candidate_ready() const {
    const size_t span = d_format.preamble.chips * d_format.preamble.samples_per_chip + d_margin;
    return d_candidates.empty() ? never
                                : d_candidates.front().position + static_cast<int64_t>(span);
}

int64_t BurstSynchronizer::frame_ready() const {
    const size_t window = d_format.layout.window;
    const size_t span = window + window / 4096 + d_extractor.margin() + 2;
    return d_frames_done == d_burst.frames ? never : d_window_start + static_cast<int64_t>(span);
}

size_t BurstSynchronizer::push(Span<const Sample> samples) {
    const size_t taken = d_history.append(
        samples, std::min({d_search_position + static_cast<int64_t>(d_search.block()),
                           candidate_ready(), d_postponed_ready, frame_ready()}));
    d_counts.samples += taken;
    return taken;
}

void BurstSynchronizer::finish() {
    if (d_padded_end < 0)
        d_padded_end =
            d_history.end() + static_cast<int64_t>(d_format.length(1) - d_format.first_window / 2);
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
        d_counts.cut += d_frames_done != d_burst.frames;
        d_frames_done = d_burst.frames;
        return false;
    }
    static const std::array<Sample, 1024> zeros{};
    d_counts.samples -= push(zeros);
    return true;
}

bool BurstSynchronizer::next_frame(Span<Sample> window) {
    for (;;) {
        const int64_t search_ready = d_search_position + static_cast<int64_t>(d_search.block());
        const int64_t ready =
            std::min({frame_ready(), candidate_ready(), d_postponed_ready, search_ready});
        if (ready > d_history.end()) {
            if (!pad_ending(ready))
                return false;
        } else if (ready == frame_ready()) {
            read_frame(window);
            return true;
        } else if (ready == candidate_ready()) {
            take_candidate();
        } else if (ready == d_postponed_ready) {
            try_postponed();
        } else {
            const Sample* block = d_history.at(d_search_position);
            d_dc.update({block, d_search.hop()});
            d_search.search(block, d_search_position, d_candidates);
            d_search_position += static_cast<int64_t>(d_search.hop());
        }
    }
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
    const Sample* end =
        d_history.at(candidate.position) + preamble.chips * preamble.samples_per_chip;
    const auto spread = [count](const Sample* samples) {
        const Moments sums = moments(samples, count);
        return sums.energy - std::norm(sums.sum) / count;
    };
    return spread(end - count - count / 4) < 0.5F * spread(end - 3 * count - count / 4);
}

/// Late echoes of a preamble make candidates, and so does its second chirp. Nothing else is passed
/// over, since a burst can be cut anywhere and another follow at once.
bool BurstSynchronizer::repeats_last_preamble(const ChirpSearch::Candidate& candidate) const {
    const Preamble& preamble = d_format.preamble;
    const double chips =
        static_cast<double>(candidate.position - d_last_preamble) / preamble.samples_per_chip;
    const auto reach = static_cast<double>(d_reader.margin());
    const double from_second = chips - preamble.chirp_chips - preamble.header_chips;
    return chips < 2 * reach || (std::abs(from_second) < reach && !candidate.second_chirp);
}

void BurstSynchronizer::try_candidate(const ChirpSearch::Candidate& candidate) {
    if (repeats_last_preamble(candidate))
        return;
    const int64_t position = candidate.position;
    const HeaderReader::Reading reading = d_reader.read(d_history.at(position));
    if (!reading.pilot_seen)
        return;
    ++d_counts.detections;
    if (!reading.header) {
        ++d_counts.header_failures;
        return;
    }
    d_last_preamble = position;
    const Header& header = *reading.header;
    if (header.version != air_interface_version || header.waveform != d_waveform ||
        !PacketFormat::exists(header)) {
        ++d_counts.foreign;
        return;
    }
    d_counts.cut += d_frames_done != d_burst.frames;
    begin_burst(header, position, d_acquirer.acquire(d_history.at(position), reading));
}

void BurstSynchronizer::begin_burst(const Header& header, int64_t position,
                                    const Acquisition& acquisition) {
    d_acquisition = acquisition;
    d_burst = {};
    d_burst.waveform = header.waveform;
    d_burst.mcs_table = header.mcs_table;
    d_burst.mcs = header.mcs;
    d_burst.length = header.length;
    d_burst.sequence = header.sequence;
    d_burst.frames = PacketFormat(header, d_format.layout.data_symbols).frames;
    const double start = position + acquisition.first_path - d_format.first_chip;
    d_burst.sample = std::llround(std::max(start, 0.0) * d_format.capture_ratio);
    d_burst.samples = std::ceil(d_format.length(d_burst.frames) * d_format.capture_ratio);
    d_burst.noise = std::max(acquisition.noise / acquisition.signal, 1e-6F);

    d_frames_done = 0;
    d_busy_until = position + static_cast<int64_t>(0.9998 * d_format.window_start(d_burst.frames));
    d_window_start = position;
    d_window_fraction = acquisition.timing + d_format.first_window - d_format.first_chip;
    d_phase = d_power_sum = 0;
    d_turns.begin(header);
    d_dc.update(acquisition.silence);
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

void BurstSynchronizer::read_frame(Span<Sample> window) {
    const FrameLayout& layout = d_format.layout;
    const double frequency = d_carrier.frequency() / layout.sample_rate;
    const Sample gain =
        std::conj(d_turns.next()) * phasor(-d_phase) / std::sqrt(d_acquisition.signal);
    const auto margin = static_cast<int64_t>(d_extractor.margin());
    d_extractor.extract(d_history.at(d_window_start - margin), margin + d_window_fraction,
                        1 + d_clock.drift() / layout.step, d_dc.offset(), gain, frequency, window);
    ++d_frames_done;

    const PilotReading& reading = d_probe->read(window);
    d_carrier.update(reading);
    const double correction =
        std::clamp(d_clock.update(reading), -0.5 * layout.step, 0.5 * layout.step);
    const double advance = layout.step + d_clock.drift() + correction;
    d_phase = std::remainder(d_phase + frequency * advance, 1.0);
    advance_window(advance);
    measure_frame(window);
}

void BurstSynchronizer::measure_frame(Span<const Sample> window) {
    const FrameLayout& layout = d_format.layout;
    // One step centred on the frame holds one frame's energy, whether its own or a neighbour's.
    const size_t before = std::min(layout.lead, (layout.step - layout.duration) / 2);
    const size_t count = std::min(layout.step, layout.window - layout.lead + before);
    const double raw_noise = d_acquisition.raw_noise / d_acquisition.signal;
    const double noise_energy = raw_noise * d_extractor.noise_gain() * count;
    d_power_sum +=
        (moments(&window[layout.lead - before], count).energy - noise_energy) / layout.duration;
    // The frames' own power follows the fading, unless noise or other signals drown it.
    const bool clean =
        !d_acquisition.crowded &&
        raw_noise < std::min(2.0, 0.02 + 3 * d_burst.noise * layout.sample_rate / layout.bandwidth);
    const double power = clean ? std::max(d_power_sum / d_frames_done, 0.05) : 1;
    d_burst.snr_db = 10 * std::log10(power / d_burst.noise);
    d_burst.cfo_hz = d_carrier.frequency();
    d_burst.clock_ppm = -1e6 * d_clock.drift() / layout.step;
}

} // namespace gr::zakotfs
