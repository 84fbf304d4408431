#pragma once

#include "core/sync/antenna_balance.h"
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
/// how the stream is cut. Several antennas share one timing and one carrier, which all help to
/// find.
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

    /// Of the frame last returned. The measurements are final at the burst's last frame.
    const BurstInfo& burst() const { return d_burst; }
    size_t frame_index() const { return d_frames_done - 1; }
    /// All but the packets and CRC failures, which a decoder counts.
    const ReceiverCounts& counts() const { return d_counts; }

private:
    static constexpr int64_t never = INT64_MAX;

    struct Antenna {
        Antenna(const LinkConfig& link, const BurstSynchronizer& owner);

        ChannelFilter preamble_filter;
        SampleHistory history;
        DcTracker dc;
        SearchBudget budget;  ///< its own, so that interference on it does not blind the others
        double power_sum = 0; ///< of the burst's frames
        bool was_heard = false;
        float beside_header = 0; ///< the power outside the band during the burst's header
    };

    int64_t history_end() const { return d_antennas[0].history.end(); }
    const Sample* first_chip_of(const ChirpSearch::Candidate& candidate) const {
        return d_antennas[candidate.antenna].history.at(candidate.position);
    }
    void search_block();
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
    const Sample* without_neighbours(Antenna& antenna, int64_t position);
    void try_candidate(const ChirpSearch::Candidate& candidate);
    bool running_burst_wins(int64_t position, const Acquisition& rival, bool same_header) const;
    void begin_burst(const Header& header, int64_t position, const Acquisition& acquisition);
    void advance_window(double samples);
    void read_frame(Span<Sample> windows);
    std::optional<float> read_window(size_t antenna, Sample turn, double frequency,
                                     Span<Sample> window);
    float noise_rise(size_t antenna, Span<const Sample> window) const;
    void add_pilots(const PilotReading& reading, bool is_first);
    bool has_neighbour(Span<const Sample> window) const;
    void measure_window(size_t antenna, Span<const Sample> window);
    double measured_power(size_t antenna) const;
    void measure_burst();

    WaveformKind d_waveform;
    OwnMcs d_own_mcs;
    const char* d_waveform_name;
    bool d_filtering;
    BurstFormat d_format;
    std::unique_ptr<PilotProbe> d_probe;
    ChirpSearch d_search;
    HeaderReader d_reader;
    Acquirer d_acquirer;
    FrameExtractor d_extractor;
    CarrierTracker d_carrier;
    ClockTracker d_clock;
    FrameTurns d_turns;
    size_t d_margin; ///< samples that a candidate's reading reaches past its preamble
    ChannelFilter d_frame_filter;
    std::deque<Antenna> d_antennas;
    PilotReading d_pilots; ///< of all antennas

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
    AntennaBalance d_balance;
    size_t d_frames_done = 0;
    int64_t d_window_start = 0;
    double d_window_fraction = 0;
    double d_phase = 0; ///< turns
    ReceiverCounts d_counts;
};

} // namespace gr::zakotfs
