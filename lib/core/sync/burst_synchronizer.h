#pragma once

#include "core/sync/acquisition.h"
#include "core/sync/burst_format.h"
#include "core/sync/channel_filter.h"
#include "core/sync/chirp_search.h"
#include "core/sync/clock_tracker.h"
#include "core/sync/frame_extractor.h"
#include "core/sync/sample_history.h"
#include "core/sync/search_budget.h"
#include "core/sync/trackers.h"

#include <gnuradio/zakotfs/core/packet.h>

namespace gr::zakotfs {

/// Turns a stream of samples into the frames of the bursts in it, aligned, on frequency and scaled
/// to power 1. It searches all the time, so a cut or false burst cannot hide the next. Of two
/// bursts on the air at once it keeps the stronger, so a late echo counts as noise.
/// Work is ordered by the position at which it becomes possible, so the result does not depend on
/// how the stream is cut.
class BurstSynchronizer {
public:
    BurstSynchronizer(const LinkConfig& link, const Waveform& waveform);
    BurstSynchronizer(const BurstSynchronizer&) = delete;

    /// Returns how many samples it took. It takes some whenever `next_frame` has returned false.
    size_t push(Span<const Sample> samples);
    /// The stream has ended: `next_frame` gives what is left.
    void finish();
    /// False if more samples are needed first.
    bool next_frame(Span<Sample> window);

    /// Of the frame last returned. The measurements are final at the burst's last frame.
    const BurstInfo& burst() const { return d_burst; }
    size_t frame_index() const { return d_frames_done - 1; }
    /// All but the packets and CRC failures, which a decoder counts.
    const ReceiverCounts& counts() const { return d_counts; }

private:
    static constexpr int64_t never = INT64_MAX;

    size_t chirp_spacing() const;
    size_t preamble_samples() const;
    size_t frame_span() const;
    bool is_running() const { return d_frames_done != d_burst.frames; }
    size_t longest_wait() const;
    int64_t candidate_ready() const;
    int64_t frame_ready() const;
    void take_candidate();
    void try_postponed();
    bool falls_silent(const ChirpSearch::Candidate& candidate) const;
    bool has_preamble_envelope(const ChirpSearch::Candidate& candidate) const;
    bool pad_ending(int64_t wanted);
    bool repeats_last_preamble(const ChirpSearch::Candidate& candidate) const;
    const Sample* without_neighbours(const Sample* first_chip);
    void try_candidate(const ChirpSearch::Candidate& candidate);
    bool running_burst_wins(int64_t position, const Acquisition& rival, bool same_header) const;
    void begin_burst(const Header& header, int64_t position, const Acquisition& acquisition);
    void advance_window(double samples);
    void read_frame(Span<Sample> window);
    bool has_neighbour(Span<const Sample> window) const;
    void measure_frame(Span<const Sample> window);

    WaveformKind d_waveform;
    bool d_filtering;
    BurstFormat d_format;
    std::unique_ptr<PilotProbe> d_probe;
    ChirpSearch d_search;
    SearchBudget d_budget;
    HeaderReader d_reader;
    Acquirer d_acquirer;
    FrameExtractor d_extractor;
    DcTracker d_dc;
    CarrierTracker d_carrier;
    ClockTracker d_clock;
    FrameTurns d_turns;
    size_t d_margin; ///< samples that a candidate's reading reaches past its preamble
    ChannelFilter d_preamble_filter;
    ChannelFilter d_frame_filter;
    SampleHistory d_history;

    int64_t d_search_position;
    std::vector<ChirpSearch::Candidate> d_candidates;
    ChirpSearch::Candidate d_postponed;
    int64_t d_postponed_ready = never;
    int64_t d_busy_until = INT64_MIN; ///< the latest burst's end, for any clock
    ChirpSearch::Candidate d_last_preamble{INT64_MIN / 2};
    int64_t d_padded_end = -1;

    BurstInfo d_burst;
    int64_t d_burst_position = 0;
    Acquisition d_acquisition;
    size_t d_frames_done = 0;
    int64_t d_window_start = 0;
    double d_window_fraction = 0;
    double d_phase = 0; ///< turns
    double d_power_sum = 0;
    ReceiverCounts d_counts;
};

} // namespace gr::zakotfs
