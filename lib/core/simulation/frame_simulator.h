#pragma once

#include "core/channel/amplifier.h"
#include "core/channel/front_end.h"
#include "core/channel/path_filter.h"
#include "core/link/feedback_decoder.h"
#include "core/simulation/burst_passage.h"
#include "core/simulation/capacity.h"
#include "core/simulation/frame_source.h"
#include "core/simulation/track_fit.h"

#include <optional>

namespace gr::zakotfs {

/// Frames from one transmission of a block to the next, as with eight HARQ processes.
inline constexpr int harq_round_trip = 8;

struct SimulationOptions {
    bool true_channel = false;  ///< the receiver is told the taps, which makes the result a bound
    bool neighbours = false;    ///< a frame goes between two others, whose tails overlap it
    bool whole_bursts = false;  ///< each frame goes in a burst, which the synchronizer must find
    uint32_t transmissions = 1; ///< of a block at most, under HARQ
};

struct FrameOutcome {
    uint32_t failed; ///< 1 if a CRC failed or a bit is wrong
    uint32_t missed; ///< 1 if it failed because the synchronizer did not find its burst
    uint32_t transmissions;
    uint32_t bit_errors;
    uint32_t uncoded_errors; ///< among the first pass's hard decisions
    float estimate_error;    ///< energy, of the first pass's taps
    float tap_energy;
    float capacity; ///< bit/s/Hz
};

/// One frame as it was sent and as it arrived. The views last until the simulator's next call.
struct LabelledFrame {
    Span<const uint8_t> payload; ///< packed, the first bit highest
    Span<const uint8_t> bits;    ///< coded and scrambled, one in each byte
    Span<const Sample> symbols;
    Observation received;
    Span<const Sample> taps; ///< the true ones
    float noise;             ///< as the receiver is told it
};

/// Sends single frames through a waveform's stages and the emulator's paths, noise and faults.
///
/// Frame n crosses draw n of the channel, with time counted from the frame's start, whatever the
/// link. Its fate depends on the seed and n alone. The receiver is told timing and noise power,
/// except with whole bursts.
class FrameSimulator {
public:
    /// The channel's sample rate, bandwidth and signal power give way to the frame's, and its
    /// number of antennas to the link's.
    FrameSimulator(const LinkConfig& link, const ChannelConfig& channel, SimulationOptions options,
                   std::shared_ptr<OwnStages> own = nullptr);

    /// For the frames that follow. Each keeps its paths, its data and, but for scale, its noise.
    void set_snr(double snr_db);
    /// This thread's CPU time in `fails` so far, from the demodulator to the decoder.
    double receiver_seconds() const { return d_receiver_seconds; }

    /// The frame that `fails` would judge, before any receiver has seen it.
    LabelledFrame observe(uint64_t frame, int mcs);
    float capacity(uint64_t frame);
    /// Bits for each data symbol that Gaussian symbols could carry through the first pass. A
    /// user's detector gives no symbols, so the waveform's equalizer stands in for it here.
    float information(uint64_t frame);
    bool fails(uint64_t frame, int mcs, Span<const Sample> interference = {});
    /// `fails`, with all that can be measured on the way. `interference`, if any, is a window of
    /// other users' signals for each antenna, which joins the noise and of which the receiver is
    /// not told.
    FrameOutcome measure(uint64_t frame, int mcs, Span<const Sample> interference = {});

private:
    bool transmission_fails(uint64_t frame, int mcs, Span<const Sample> interference);
    /// Goes on with a block that has failed. Returns whether it still has.
    bool retransmissions_fail(uint64_t frame, int mcs);
    nr::TransportConfig send(uint64_t frame, int mcs);
    void add_neighbours(uint64_t frame);
    void draw(uint64_t frame);
    void cross_channel(uint64_t frame);
    void cross(uint64_t frame, Span<Sample> sent, size_t lead, Span<Sample> received);
    Timing timing() const { return d_options.whole_bursts ? Timing::acquired : Timing::given; }
    Observation demodulate();
    Observation observation() const { return {d_grid, d_unfolded, d_layout.antennas}; }
    void find_true_taps(Span<Sample> taps) const;
    ChannelEstimate estimate_channel();
    void equalize(const ChannelEstimate& channel);
    uint32_t wrong_bits() const;

    LinkConfig d_link;
    SimulationOptions d_options;
    std::shared_ptr<OwnStages> d_own;
    std::shared_ptr<const Waveform> d_waveform;
    FrameLayout d_layout;
    ChannelConfig d_channel;
    float d_thermal_noise = 0; ///< 1 / SNR
    float d_noise = 0;         ///< as the receiver is told it, or has measured it in a burst
    bool d_missed = false;
    uint32_t d_retransmission = 0; ///< 0 during a block's first transmission, and between blocks
    uint32_t d_transmissions = 0;  ///< that the last block took
    bool d_block_begun = false;    ///< the decoder has had a transmission of it
    double d_receiver_seconds = 0;

    FrameSource d_source;
    std::optional<FrameSource> d_neighbours;
    std::optional<BurstPassage> d_passage;
    Amplifier d_amplifier;
    std::optional<Resampler> d_clock;
    std::vector<Sample> d_resampled;
    PathFilter d_filter;
    TrackFit d_fit;
    CapacityMeter d_meter;
    std::unique_ptr<FrameDemodulator> d_demodulator;
    std::unique_ptr<ArrayEstimator> d_estimator;
    std::unique_ptr<Equalizer> d_equalizer;
    std::unique_ptr<Detector> d_detector;     ///< a user's
    std::optional<FeedbackDecoder> d_decoder; ///< made late, since a screen decodes nothing

    // These hold all antennas, one after the other.
    std::vector<ArrayElement> d_antennas;
    std::vector<FrontEnd> d_front_ends;
    std::vector<DrawnPaths> d_drawn;
    std::vector<std::vector<Path>> d_paths; ///< that stand for the draw within the window
    AlignedVector<Sample> d_streams, d_window, d_grid, d_unfolded;
    AlignedVector<Sample> d_taps, d_true_taps;
    AlignedVector<float> d_noises;

    AlignedVector<Sample> d_sent, d_other_window, d_symbols;
    AlignedVector<float> d_variances, d_llr;
    std::vector<uint8_t> d_decoded;
};

} // namespace gr::zakotfs
