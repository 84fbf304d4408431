#pragma once

#include <gnuradio/zakotfs/core/waveform.h>

namespace gr::zakotfs {

/// Decoder feedback from a fresh start, for frames on which the FrameRefiner has stalled. It costs
/// far more, so it serves only frames that the noise alone would have let through.
class FrameRecovery {
public:
    /// What one round leaves for the next on the same frame. Empty before `restart`.
    using Memory = std::vector<float>;

    virtual ~FrameRecovery() = default;
    /// The bits a symbol that the frame could safely carry if its channel were known.
    virtual float supported_bits(const Observation& frame, float noise) const = 0;
    /// Equalizes from the pilots alone. `noise` is thermal.
    virtual void restart(const Observation& frame, float noise, Memory& memory,
                         const Equalized& out) = 0;
    /// As FrameRefiner::refine.
    virtual void refine(const Observation& frame, const SymbolBeliefs& posterior,
                        const SymbolBeliefs& extrinsic, Memory& memory, const Equalized& out) = 0;
};

/// A waveform that has a FrameRecovery beside its FrameRefiner.
class RecoverableWaveform : public Waveform {
public:
    virtual std::unique_ptr<FrameRecovery> recovery(Timing timing) const = 0;
};

} // namespace gr::zakotfs
