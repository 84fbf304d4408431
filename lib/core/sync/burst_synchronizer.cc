#include "core/sync/burst_synchronizer.h"

#include "core/sync/sync_kernels.h"

#include <cmath>

namespace gr::zakotfs {
namespace {

/// Wider than a frame's, since the CFO is not yet known when a preamble is filtered.
ChannelFilter::Bands preamble_bands(const LinkConfig& link, const BurstFormat& format) {
    const double kept = 1.0 / format.preamble.samples_per_chip;
    const double offsets = 2 * (link.max_cfo + link.max_doppler) / format.layout.sample_rate;
    return {kept, 1.15 * kept + offsets, 0.9 * kept};
}

} // namespace

BurstSynchronizer::BurstSynchronizer(const LinkConfig& link, const Waveform& waveform)
    : d_waveform(link.waveform), d_own_mcs(link.own_mcs), d_filtering(link.channel_filter),
      d_format(link, waveform.layout()), d_search(d_format.preamble, link.antennas),
      d_headers(link, d_format.preamble), d_acquirer(link, d_format.layout, d_format.preamble),
      d_frames(link, waveform, d_format),
      d_margin((d_headers.margin() + d_acquirer.margin()) * d_format.preamble.samples_per_chip),
      d_search_position(-static_cast<int64_t>(d_search.hop())) {
    const FrameLayout& layout = d_format.layout;
    // Enough for a postponed candidate, and for a window with its clock drift and filters.
    const size_t depth = longest_wait() + 3 * d_margin + layout.window + layout.window / 1024 +
                         256 + 2 * ChannelFilter::margin;
    d_candidates.reserve(256);
    for (int antenna = 0; antenna < link.antennas; ++antenna) {
        d_streams.push_back(
            {{depth, link.capture_rate, layout.sample_rate, occupied_band(link, layout)},
             DcTracker(layout.sample_rate / layout.bandwidth)});
        d_preamble_filters.emplace_back(preamble_bands(link, d_format),
                                        d_format.preamble.samples_per_chip,
                                        preamble_samples() + 2 * d_margin);
        d_budgets.emplace_back(d_format.preamble);
    }
}

size_t BurstSynchronizer::chirp_spacing() const {
    const Preamble& preamble = d_format.preamble;
    return (preamble.chirp_chips + preamble.header_chips) * preamble.samples_per_chip;
}

/// The samples after a candidate by which a preamble that starts at its second chirp has been
/// tried.
size_t BurstSynchronizer::longest_wait() const {
    return chirp_spacing() + ChirpSearch::latency(d_format.preamble) + d_search.block();
}

size_t BurstSynchronizer::preamble_samples() const {
    return d_format.preamble.chips * d_format.preamble.samples_per_chip;
}

int64_t BurstSynchronizer::candidate_ready() const {
    if (d_candidates.empty())
        return never;
    const int64_t end = d_candidates.front().position + static_cast<int64_t>(preamble_samples());
    const int64_t ready = end + static_cast<int64_t>(d_margin + ChannelFilter::margin);
    // A burst that ends during this preamble is finished first, so that neither cuts the other.
    return d_frames.ends_before(end) ? std::max(ready, frame_ready()) : ready;
}

size_t BurstSynchronizer::push(Span<const Span<const Sample>> antennas, size_t skipped) {
    const int64_t needed = std::min({d_search_position + static_cast<int64_t>(d_search.block()),
                                     candidate_ready(), d_postponed_ready, frame_ready()});
    size_t taken = 0; // the same from each, since their histories keep in step
    for (size_t antenna = 0; antenna < d_streams.size(); ++antenna)
        taken = d_streams[antenna].history.append(antennas[antenna].subspan(skipped), needed);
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
        d_counts.cut += d_frames.is_running();
        d_frames.abandon();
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
            d_frames.read(d_streams, windows);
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
    for (size_t antenna = 0; antenna < d_streams.size(); ++antenna) {
        blocks[antenna] = d_streams[antenna].history.at(d_search_position);
        d_streams[antenna].dc.update({blocks[antenna], d_search.hop()});
    }
    // Above an SNR of 10 dB it is the burst's frames, and not the noise, that mask a preamble.
    constexpr float strong_burst_noise = 0.1F;
    d_search.set_coarse(d_frames.is_running() && d_frames.burst().noise < strong_burst_noise &&
                        !d_frames.has_neighbours());
    d_search.search(blocks, d_search_position, d_candidates);
    d_search_position += static_cast<int64_t>(d_search.hop());
}

void BurstSynchronizer::take_candidate() {
    const ChirpSearch::Candidate candidate = d_candidates.front();
    // A whole burst can be shorter than the postponement, and bursts must be read in order.
    const auto beyond = static_cast<int64_t>(chirp_spacing() + d_margin);
    if (d_postponed_ready != never && candidate.position > d_postponed.position + beyond)
        return try_postponed();
    d_candidates.erase(d_candidates.begin());
    // A preamble this far below a burst's frames could not carry a decodable packet.
    if (candidate.faint && candidate.position < d_busy_until)
        return;
    // A lone second chirp is usually the first chirp of a later preamble. It is postponed until
    // that preamble has been tried, which saves a header search.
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

/// Whether the power drops by 3 dB after the second chirp. A first chirp is followed by a header.
bool BurstSynchronizer::falls_silent(const ChirpSearch::Candidate& candidate) const {
    const Preamble& preamble = d_format.preamble;
    const size_t count = preamble.silent_chips / 2 * preamble.samples_per_chip;
    const Sample* end = first_chip_of(candidate) + preamble_samples();
    return variance(end - count - count / 4, count) <
           0.5F * variance(end - 3 * count - count / 4, count);
}

/// Whether the candidate has a preamble's power envelope: a steady header that is 3 dB above the
/// silence after it. No signal can show that more than about once in a preamble's length, so such
/// a candidate is exempt from the search budget.
bool BurstSynchronizer::has_preamble_envelope(const ChirpSearch::Candidate& candidate) const {
    constexpr float clear_peak =
        8; // the least sum of scores; the shortest preamble's threshold is 5.8
    constexpr size_t most_faded = 2; // of the nine power measurements along the header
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

/// Whether the candidate is a weaker path of the last preamble, or one of its chirps taken for the
/// other. There is no other hold-off, since a burst can be cut anywhere and another can follow at
/// once.
bool BurstSynchronizer::repeats_last_preamble(const ChirpSearch::Candidate& candidate) const {
    const Preamble& preamble = d_format.preamble;
    const double chips = static_cast<double>(candidate.position - d_last_preamble.position) /
                         preamble.samples_per_chip;
    const auto reach = static_cast<double>(d_headers.margin());
    const double from_second = chips - preamble.chirp_chips - preamble.header_chips;
    // Energies on two antennas cannot be compared, since their gains differ.
    const bool stronger = candidate.antenna == d_last_preamble.antenna
                              ? candidate.energy > d_last_preamble.energy
                              : candidate.second_score > d_last_preamble.second_score;
    const double to_first = chips + preamble.chirp_chips + preamble.header_chips;
    return (chips < 2 * reach && !stronger) ||
           (std::abs(to_first) < reach && candidate.second_only) ||
           (std::abs(from_second) < reach && !candidate.second_chirp);
}

/// The preamble itself, or a filtered copy if the power spectral density out of band is over 1.5
/// times that in band.
const Sample* BurstSynchronizer::without_neighbours(size_t antenna, int64_t position) {
    const Sample* first_chip = d_streams[antenna].history.at(position);
    if (!d_filtering)
        return first_chip;
    ChannelFilter& filter = d_preamble_filters[antenna];
    const Span<const Sample> samples(first_chip - d_margin, preamble_samples() + 2 * d_margin);
    const float power = variance(samples.data(), samples.size());
    const float beside = filter.power_beside(samples), share = filter.share_beside();
    if (beside * (1 - share) <= 1.5F * share * (power - beside))
        return first_chip;
    return filter.apply(samples, 0) + d_margin;
}

void BurstSynchronizer::try_candidate(const ChirpSearch::Candidate& candidate) {
    SearchBudget& budget = d_budgets[candidate.antenna];
    if (repeats_last_preamble(candidate) ||
        !(budget.admits(candidate) || has_preamble_envelope(candidate)))
        return;
    const int64_t position = candidate.position;
    PerAntenna<const Sample*> first_chips{};
    for (size_t antenna = 0; antenna < d_streams.size(); ++antenna)
        first_chips[antenna] = without_neighbours(antenna, position);
    const HeaderReader::Reading reading = d_headers.read(first_chips, candidate);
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
    for (size_t antenna = 0; antenna < d_streams.size(); ++antenna)
        acquisition.levels[antenna].crowded |=
            first_chips[antenna] != d_streams[antenna].history.at(position);
    offer_burst(header, position, acquisition);
}

/// Starts reading an acquired burst, unless one that is running is to be kept.
void BurstSynchronizer::offer_burst(const Header& header, int64_t position,
                                    const Acquisition& acquisition) {
    const BurstInfo& running = d_frames.burst();
    const bool is_running = d_frames.is_running();
    const bool repeats =
        is_running && header.sequence == running.sequence && header.length == running.length;
    const bool loses = is_running && running_burst_wins(position, acquisition, repeats);
    // A repeated header is an echo of the running burst, unless that burst was cut and sent again.
    const bool overlaps =
        position - d_frames.position() < static_cast<int64_t>(chirp_spacing() / 4);
    const bool is_echo = repeats && (loses || overlaps);
    if (!is_echo) {
        ++d_counts.detections;
        d_counts.cut += is_running;
    }
    if (loses)
        return;
    d_frames.begin(header, position, acquisition, d_streams);
    // Less 200 ppm, so that the burst lasts at least this long at any clock offset.
    d_busy_until =
        position + static_cast<int64_t>(0.9998 * d_format.window_start(d_frames.burst().frames));
}

/// Whether the running burst is the stronger of the two, and is still on the air. If it is, its
/// power shows as interference during the rival's header or silence. If it was cut, only noise
/// does.
bool BurstSynchronizer::running_burst_wins(int64_t position, const Acquisition& other,
                                           bool same_header) const {
    const Levels &running = d_frames.best_levels(), &rival = other.levels[d_frames.best_antenna()];
    constexpr float boost = Preamble::boost * Preamble::boost;
    // Paths below the acquisition's threshold hold up to a tenth of a header's power.
    constexpr float missed = 0.1F;
    const float rival_header = boost * rival.explained;
    const float others = std::max(rival.noise, rival.unexplained - missed * rival_header);
    const bool filled_our_silence =
        position - d_frames.position() < static_cast<int64_t>(preamble_samples());
    const float noise = std::max(running.noise - (filled_our_silence ? rival_header : 0), 0.0F);
    // A rise of the noise floor, as after a gain step, also looks like interference. So a rival
    // that is decodable (an SINR over 0.4, or -4 dB) loses only if half the running power is still
    // there.
    const bool promising = !same_header && rival.explained > 0.4F * rival.noise;
    const float least = std::max(rival.explained, promising ? running.explained / 2 : 0);
    return rival.explained < running.explained && others - noise > least;
}

} // namespace gr::zakotfs
