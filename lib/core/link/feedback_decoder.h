#pragma once

#include "core/frame_recovery.h"
#include "core/kernels/aligned.h"
#include "core/link/own_stages.h"
#include "core/link/worker_pool.h"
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
    /// none, unless one of them asks for it. `threads` share the frames of a round.
    FeedbackDecoder(const Waveform& waveform, Timing timing, int rounds, OwnStages* own = nullptr,
                    int threads = 1);

    /// From now on a round or a recovery starts only if `has_time` says so.
    void set_deadline(std::function<bool()> has_time) { d_has_time = std::move(has_time); }

    void begin(const nr::TransportConfig& transport, uint32_t scrambling);
    /// HARQ, for a block of one frame that has failed: the next frame is the same block in
    /// redundancy version `rv`, and is combined with all before it.
    void begin_retransmission(int rv, uint32_t scrambling);
    /// `llr` is still scrambled. With `known_taps`, feedback does not estimate the channel.
    /// `first_pass` is needed only by a user's stages.
    void add_frame(Span<const float> llr, const Observation& frame, float thermal_noise,
                   Span<const Sample> known_taps = {}, const ChannelEstimate& first_pass = {});
    /// From now on a frame's observation must stay valid until `keep_frames`, which saves copying
    /// those that are decoded by then.
    void borrow_frames() { d_borrows = true; }
    void keep_frames();
    /// True if every CRC holds.
    bool finish(Span<uint8_t> payload);
    /// Whether the deadline ended the feedback for this transport block.
    bool ran_out_of_time() const { return d_out_of_time; }

private:
    struct HeldFrame {
        Observation observed; ///< the caller's, or else the two copies
        AlignedVector<Sample> grid;
        AlignedVector<Sample> unfolded;
        AlignedVector<Sample> known_taps;
        float noise = 0;
        AlignedVector<Sample> first_taps; ///< for a user's stages
        std::vector<float> first_noises;
        AlignedVector<Sample> symbols; ///< from the last round of feedback
        AlignedVector<float> variances;
        bool jammed = false;          ///< as those show
        FrameRecovery::Memory memory; ///< once the recovery has taken the frame over
    };
    /// A code block's place among the bits and the frames held.
    struct Extent {
        size_t start;
        size_t bits;
        size_t first_frame;
        size_t end_frame;
    };
    /// What one thread needs to refine a frame.
    struct Worker {
        std::unique_ptr<FrameRefiner> refiner;
        std::unique_ptr<FrameRecovery> recovery;
        std::vector<float> beliefs;
        AlignedVector<Sample> means;
        AlignedVector<float> variances;
    };
    void rewind(uint32_t scrambling);
    bool has_time();
    bool decode_block();
    bool decode_with_feedback(const Extent& block);
    bool is_jammed(const Extent& block) const;
    bool restart_frames(const Extent& block);
    void refine_frame(Worker& worker, size_t frame);
    void demap_held_frame(size_t frame);
    void release_frames();

    FrameLayout d_layout;
    std::unique_ptr<OwnRefiner> d_own_refiner; ///< in place of a worker's refiner and recovery
    std::vector<Worker> d_workers;             ///< none where there is no feedback
    std::optional<WorkerPool> d_pool;
    std::function<bool()> d_has_time;
    int d_rounds;
    bool d_backs_off;
    int d_recovery_pause = 0; ///< code blocks that go without one, if the next recovery fails
    int d_recoveries_to_skip = 0;
    nr::TransportDecoder d_decoder;
    nr::Scrambler d_scrambler;
    int d_qm = 2;
    float d_rate = 1; ///< over all transmissions so far
    int d_transmissions = 1;
    size_t d_frame_bits = 0;
    size_t d_block = 0;     ///< the next to decode
    size_t d_first_bit = 0; ///< of the frames held
    size_t d_held = 0;
    bool d_borrows = false;
    bool d_failed = false;
    bool d_out_of_time = false;

    std::vector<HeldFrame> d_frames;
    // One entry for each bit of the frames held, descrambled.
    std::vector<uint8_t> d_sequence;
    std::vector<float> d_llr;
    std::vector<float> d_extrinsic;
};

} // namespace gr::zakotfs
