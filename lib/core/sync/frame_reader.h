#pragma once

#include "core/sync/antenna_balance.h"
#include "core/sync/antenna_stream.h"
#include "core/sync/burst_format.h"
#include "core/sync/channel_filter.h"
#include "core/sync/clock_tracker.h"
#include "core/sync/frame_extractor.h"

#include <gnuradio/zakotfs/core/packet.h>

namespace gr::zakotfs {

/// The two-sided band, in Hz, in which a link's signal can lie before its CFO is known.
double occupied_band(const LinkConfig& link, const FrameLayout& layout);

/// Reads the frames of one acquired burst. It corrects their timing, frequency and gain, tracks the
/// carrier and the sample clock from their pilots, and measures the burst's SNR.
class FrameReader {
public:
    FrameReader(const LinkConfig& link, const Waveform& waveform, const BurstFormat& format);

    /// Gives up any current burst for the one whose first chip is near `position`.
    void begin(const Header& header, int64_t position, const Acquisition& acquisition,
               AntennaStreams& streams);
    void abandon() { d_frames_done = d_burst.frames; }
    /// The streams must reach `next_end`. The antennas' windows lie one after the other.
    void read(const AntennaStreams& streams, Span<Sample> windows);

    /// Whether the burst has frames that are still to be read.
    bool is_running() const { return d_frames_done != d_burst.frames; }
    /// The position after the last sample that the next frame needs.
    int64_t next_end() const {
        return d_window_start + static_cast<int64_t>(frame_span() + ChannelFilter::margin);
    }
    /// Whether the next frame is the last, and its signal ends before `position`.
    bool ends_before(int64_t position) const;
    /// Whether adjacent-channel interference has been seen during the burst.
    bool has_neighbours() const;

    /// The SNR, CFO and clock offset are set at the last frame.
    const BurstInfo& burst() const { return d_burst; }
    size_t frames_done() const { return d_frames_done; }
    /// As given to `begin`.
    int64_t position() const { return d_position; }
    /// The one with the highest SNR, and what the preamble measured on it.
    size_t best_antenna() const { return d_balance.best(); }
    const Levels& best_levels() const { return d_levels[best_antenna()]; }

private:
    struct Antenna {
        double power_sum = 0; ///< of the burst's frames
        bool was_heard = false;
        float beside_header = 0; ///< the out-of-band power during the burst's header
    };

    size_t frame_span() const;
    void advance_window(double samples);
    std::optional<float> read_window(const AntennaStream& stream, size_t antenna, Sample turn,
                                     double frequency, Span<Sample> window);
    float noise_rise(size_t antenna, Span<const Sample> window) const;
    void add_pilots(const PilotReading& reading, bool is_first);
    bool has_neighbour(Span<const Sample> window) const;
    void measure_window(size_t antenna, Span<const Sample> window);
    double measured_power(size_t antenna) const;
    void measure_burst();

    const BurstFormat& d_format;
    const char* d_waveform_name;
    bool d_filtering;
    std::unique_ptr<PilotProbe> d_probe;
    FrameExtractor d_extractor;
    CarrierTracker d_carrier;
    ClockTracker d_clock;
    FrameTurns d_turns;
    ChannelFilter d_filter;
    std::vector<Antenna> d_antennas;
    PilotReading d_pilots; ///< summed over the antennas

    BurstInfo d_burst;
    int64_t d_position = 0;
    PerAntenna<Levels> d_levels;
    AntennaBalance d_balance;
    size_t d_frames_done = 0;
    int64_t d_window_start = 0;
    double d_window_fraction = 0; ///< of a sample, by which the window starts later still
    double d_phase = 0;           ///< of the carrier at the window's start, in cycles
};

} // namespace gr::zakotfs
