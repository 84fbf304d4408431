#pragma once

#include "core/sync/frame_reader.h"
#include "core/sync/header_search.h"
#include "core/sync/search_budget.h"

namespace gr::zakotfs {

/// Finds the bursts in a stream of samples, and gives their frames aligned in time, corrected in
/// frequency and scaled to unit power (docs/synchronization.md). This class chooses among the chirp
/// search's candidates, and a FrameReader reads the burst that it chose.
///
/// The search never pauses, so a truncated or false burst cannot hide the next. Of two bursts on
/// the air at once the stronger is kept. Each step runs in the order of the sample position at
/// which it becomes possible, so the result does not depend on how the stream is divided into
/// buffers. Several antennas share one timing and one carrier, which are estimated from them all.
class BurstSynchronizer {
public:
    BurstSynchronizer(const LinkConfig& link, const Waveform& waveform);
    BurstSynchronizer(const BurstSynchronizer&) = delete;

    /// Returns how many samples it took. It takes some whenever `next_frame` has returned false.
    size_t push(Span<const Sample> samples) { return push({&samples, 1}, 0); }
    /// The same with equally many from each antenna, of which the first `skipped` are taken
    /// already.
    size_t push(Span<const Span<const Sample>> antennas, size_t skipped);
    /// The stream has ended: `next_frame` gives what is left.
    void finish();
    /// False if more samples are needed first. The antennas' windows lie one after the other.
    bool next_frame(Span<Sample> windows);

    /// Of the frame last returned. The SNR, CFO and clock offset are set at the burst's last frame.
    const BurstInfo& burst() const { return d_frames.burst(); }
    size_t frame_index() const { return d_frames.frames_done() - 1; }
    /// All but the packets and CRC failures, which a decoder counts.
    const ReceiverCounts& counts() const { return d_counts; }

private:
    static constexpr int64_t never = INT64_MAX;

    int64_t history_end() const { return d_streams[0].history.end(); }
    const Sample* first_chip_of(const ChirpSearch::Candidate& candidate) const {
        return d_streams[candidate.antenna].history.at(candidate.position);
    }
    void search_block();
    size_t chirp_spacing() const;
    size_t preamble_samples() const;
    size_t longest_wait() const;
    // The stream positions at which the next candidate and the next frame can be read.
    int64_t candidate_ready() const;
    int64_t frame_ready() const { return d_frames.is_running() ? d_frames.next_end() : never; }
    void take_candidate();
    void try_postponed();
    bool falls_silent(const ChirpSearch::Candidate& candidate) const;
    bool has_preamble_envelope(const ChirpSearch::Candidate& candidate) const;
    bool pad_ending(int64_t wanted);
    bool repeats_last_preamble(const ChirpSearch::Candidate& candidate) const;
    const Sample* without_neighbours(size_t antenna, int64_t position);
    void try_candidate(const ChirpSearch::Candidate& candidate);
    bool running_burst_wins(int64_t position, const Acquisition& rival, bool same_header) const;
    void offer_burst(const Header& header, int64_t position, const Acquisition& acquisition);

    WaveformKind d_waveform;
    OwnMcs d_own_mcs;
    bool d_filtering;
    BurstFormat d_format;
    ChirpSearch d_search;
    HeaderSearch d_headers;
    Acquirer d_acquirer;
    FrameReader d_frames;
    size_t d_margin; ///< samples that trying a candidate reads on each side of its preamble
    AntennaStreams d_streams;
    std::deque<ChannelFilter> d_preamble_filters;
    /// One for each antenna, so that interference on one does not blind the others.
    std::vector<SearchBudget> d_budgets;

    int64_t d_search_position;
    std::vector<ChirpSearch::Candidate> d_candidates;
    ChirpSearch::Candidate d_postponed;
    int64_t d_postponed_ready = never;
    int64_t d_busy_until = INT64_MIN; ///< the latest burst's end
    ChirpSearch::Candidate d_last_preamble{INT64_MIN / 2};
    int64_t d_padded_end = -1;
    ReceiverCounts d_counts;
};

} // namespace gr::zakotfs
