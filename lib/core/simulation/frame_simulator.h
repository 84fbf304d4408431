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
    uint32_t transmissions = 1; ///< the most transmissions of a block under HARQ
};

struct FrameOutcome {
    uint32_t failed; ///< 1 if a CRC failed or a bit is wrong
    uint32_t missed; ///< 1 if it failed because the synchronizer did not find its burst
    uint32_t transmissions;
    uint32_t bit_errors;
    uint32_t uncoded_errors; ///< bit errors before decoding, in the first pass
    float estimate_error;    ///< energy of the first pass's channel estimation error
    float tap_energy;        ///< of the true taps
    float capacity;          ///< bit/s/Hz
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

/// The Monte Carlo simulator: it sends single frames through a waveform's stages and the emulator.
///
/// Frame n passes through draw n of the channel, with time counted from the frame's start, for any
/// link. Its result depends only on the seed and n. The receiver is given the timing and the noise
/// power, except with whole bursts.
class FrameSimulator {
public:
    /// The frame's sample rate, bandwidth and signal power, and the link's number of antennas,
    /// override those of `channel`.
    FrameSimulator(const LinkConfig& link, const ChannelConfig& channel, SimulationOptions options,
                   std::shared_ptr<OwnStages> own = nullptr);

    /// Sets the SNR of later calls. Frame n keeps its paths, its data and its noise, apart from
    /// scale.
    void set_snr(double snr_db);
    /// This thread's CPU time in `fails` so far, from the demodulator to the decoder.
    double receiver_seconds() const { return d_receiver_seconds; }

    /// The received frame that `fails` would decode, with its labels.
    LabelledFrame observe(uint64_t frame, int mcs);
    float capacity(uint64_t frame);
    /// The mutual information in bits per data symbol after the first pass, for Gaussian symbols. A
    /// user's detector gives no symbols, so the waveform's equalizer is used in its place.
    float information(uint64_t frame);
    bool fails(uint64_t frame, int mcs, Span<const Sample> interference = {});
    /// Like `fails`, with further measurements. `interference` is empty, or holds a window of other
    /// users' signals for each antenna. It is added to the noise, and the receiver is not told of
    /// it.
    FrameOutcome measure(uint64_t frame, int mcs, Span<const Sample> interference = {});

private:
    bool transmission_fails(uint64_t frame, int mcs, Span<const Sample> interference);
    /// Retransmits a block that has failed. Returns true if it fails every time.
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
    std::optional<FeedbackDecoder> d_decoder; ///< made on first use; screening decodes nothing

    // These hold all antennas, one after the other.
    std::vector<ArrayElement> d_antennas;
    std::vector<FrontEnd> d_front_ends;
    std::vector<DrawnPaths> d_drawn;
    std::vector<std::vector<Path>> d_paths; ///< fitted to the draw within the window
    AlignedVector<Sample> d_streams, d_window, d_grid, d_unfolded;
    AlignedVector<Sample> d_taps, d_true_taps;
    AlignedVector<float> d_noises;

    AlignedVector<Sample> d_sent, d_other_window, d_symbols;
    AlignedVector<float> d_variances, d_llr;
    std::vector<uint8_t> d_decoded;
};

} // namespace gr::zakotfs
