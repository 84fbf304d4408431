#pragma once

#include "core/frame_recovery.h"
#include "core/kernels/aligned.h"
#include "core/link/own_stages.h"
#include "core/nr/scrambler.h"
#include "core/nr/transport.h"

#include <gnuradio/zakotfs/core/waveform.h>

namespace gr::zakotfs {

/// Decodes a transport block that fills whole frames, one code block at a time as they arrive.
/// Where a code block's CRC fails, what the decoder has learned goes back to the channel estimator
/// and the equalizer. If that stalls though the noise is not to blame, a waveform with a
/// FrameRecovery gets a second attempt. Only the frames of unfinished code blocks are held.
class FeedbackDecoder {
public:
    /// `rounds` caps the feedback of each attempt at a code block. With a user's stages there is
    /// none, unless one of them asks for it.
    FeedbackDecoder(const Waveform& waveform, Timing timing, int rounds, OwnStages* own = nullptr);

    void begin(const nr::TransportConfig& transport, uint32_t scrambling);
    /// `llr` is still scrambled. With `known_taps`, feedback does not estimate the channel.
    /// `first_pass` is needed only by a user's stages.
    void add_frame(Span<const float> llr, const Observation& frame, float thermal_noise,
                   Span<const Sample> known_taps = {}, const ChannelEstimate& first_pass = {});
    /// True if every CRC holds.
    bool finish(Span<uint8_t> payload);

private:
    struct HeldFrame {
        AlignedVector<Sample> grid;
        AlignedVector<Sample> unfolded;
        size_t antennas = 1;
        AlignedVector<Sample> known_taps;
        float noise = 0;
        AlignedVector<Sample> first_taps; ///< for a user's stages
        float first_noise = 0;
        AlignedVector<Sample> symbols; ///< from the last round of feedback
        AlignedVector<float> variances;
        FrameRecovery::Memory memory; ///< once the recovery has taken the frame over

        Observation observation() const { return {grid, unfolded, antennas}; }
    };
    /// A code block's place among the bits and the frames held.
    struct Extent {
        size_t start;
        size_t bits;
        size_t first_frame;
        size_t end_frame;
    };
    bool decode_block();
    bool decode_with_feedback(const Extent& block);
    bool restart_frames(const Extent& block);
    void refine_frame(size_t frame);
    void demap_held_frame(size_t frame);
    void release_frames();

    FrameLayout d_layout;
    std::unique_ptr<FrameRefiner> d_refiner;
    std::unique_ptr<FrameRecovery> d_recovery;
    std::unique_ptr<OwnRefiner> d_own_refiner; ///< in place of those two
    int d_rounds;
    bool d_backs_off;
    int d_recovery_pause = 0; ///< code blocks that go without one, if the next recovery fails
    int d_recoveries_to_skip = 0;
    nr::TransportDecoder d_decoder;
    nr::Scrambler d_scrambler;
    int d_qm = 2;
    float d_rate = 1;
    size_t d_frame_bits = 0;
    size_t d_block = 0;     ///< the next to decode
    size_t d_first_bit = 0; ///< of the frames held
    size_t d_held = 0;
    bool d_failed = false;

    std::vector<HeldFrame> d_frames;
    // One entry for each bit of the frames held, descrambled.
    std::vector<uint8_t> d_sequence;
    std::vector<float> d_llr;
    std::vector<float> d_extrinsic;

    std::vector<float> d_beliefs;
    AlignedVector<Sample> d_means;
    AlignedVector<float> d_variances;
};

} // namespace gr::zakotfs
