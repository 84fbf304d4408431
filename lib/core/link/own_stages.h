#pragma once

#include "core/kernels/aligned.h"
#include "core/link/array_estimator.h"

#include <gnuradio/zakotfs/core/waveform.h>

#include <exception>

namespace gr::zakotfs {

/// Computes a frame's LLRs from its samples and channel estimate: an equalizer and a demapper in
/// one.
class Detector {
public:
    virtual ~Detector() = default;
    virtual void begin_burst() {}
    /// As for a `FrugalEqualizer`.
    virtual void set_required_sinr(float /*sinr*/) {}
    /// `qm` LLRs for each data symbol, positive for 0.
    virtual void detect(const Observation& frame, const ChannelEstimate& channel, int qm,
                        Span<float> llr) = 0;
};

inline void equalize(Equalizer& equalizer, const Observation& frame, const ChannelEstimate& channel,
                     const Equalized& out) {
    equalizer.equalize(with_noises(frame, channel.noises), channel.taps, channel.noises[0], out);
}

/// The decoder's soft information on one frame, in the order in which it was sent.
struct DecoderFeedback {
    SymbolBeliefs posterior;
    SymbolBeliefs extrinsic;
    Span<const float> extrinsic_llr;
};

/// Thrown by a user's stage that has failed and has reported why. A block then ends its stream.
struct StageStopped : std::exception {};

/// Makes a user's stages, for one receiver. A maker gives null where the waveform's stage stays.
///
/// A stage of the first pass is made with no `feedback`. One for the later rounds keeps the
/// pointer, and finds there what is known of the frame whenever it is called.
class OwnStages {
public:
    struct Needs {
        bool feedback = false; ///< by any stage
        bool estimator_feedback = false;
        bool true_taps = false;
    };

    virtual ~OwnStages() = default;
    virtual std::unique_ptr<ArrayEstimator> estimator(const Waveform& waveform,
                                                      const DecoderFeedback* feedback) = 0;
    virtual std::unique_ptr<Equalizer> equalizer(const Waveform& waveform,
                                                 const DecoderFeedback* feedback) = 0;
    virtual std::unique_ptr<Detector> detector(const Waveform& waveform,
                                               const DecoderFeedback* feedback) = 0;

    Needs needs;
    /// Of the current frame. Only a simulation sets them, whose result is then a bound.
    Span<const Sample> true_taps;
};

// Below, `own` may be null.

/// Beside a user's stage, the waveform's own stages work at full accuracy, since no decoder
/// feedback will correct a cheaper first pass.
std::shared_ptr<const Waveform> make_waveform(LinkConfig link, const OwnStages* own);

std::unique_ptr<ArrayEstimator> make_estimator(const Waveform& waveform, Timing timing,
                                               OwnStages* own);
std::unique_ptr<Equalizer> make_equalizer(const Waveform& waveform, Timing timing, OwnStages* own);
/// The user's detector, or else an equalizer and the demapper.
std::unique_ptr<Detector> make_detector(const Waveform& waveform, Timing timing, OwnStages* own);

/// One round of decoder feedback through a user's stages, with the waveform's in the other places.
class OwnRefiner {
public:
    OwnRefiner(const Waveform& waveform, Timing timing, OwnStages& own);

    void begin_burst();
    /// As FrameRefiner::refine, but it ends in LLRs. `first_pass` is used if the estimator takes
    /// no feedback, and `last` carries the waveform's equalizer from round to round.
    void refine(const Observation& frame, float noise, const DecoderFeedback& feedback,
                Span<const Sample> known_taps, const ChannelEstimate& first_pass,
                const Equalized& last, int qm, Span<float> llr);

private:
    ChannelEstimate estimate(const Observation& frame, float noise, Span<const Sample> known_taps,
                             const ChannelEstimate& first_pass);

    DecoderFeedback d_feedback;
    bool d_estimator_listens;
    std::unique_ptr<FrameRefiner> d_refiner; ///< the waveform's, if it has one
    std::unique_ptr<ArrayEstimator> d_estimator;
    std::unique_ptr<Detector> d_detector; ///< null where `d_refiner` equalizes
    AlignedVector<Sample> d_taps;
    std::vector<float> d_noises;
};

} // namespace gr::zakotfs
