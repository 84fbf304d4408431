#pragma once

#include "core/waveforms/zak/frame.h"

namespace gr::zakotfs {

/// Measures the power delay profile and the carrier offset for the synchronizer's tracking, from
/// the impulse response at each pulse of the point pilots, sampled twice for each delay bin.
class StripProbe : public PilotProbe {
public:
    explicit StripProbe(std::shared_ptr<const ZakFrame> frame);
    const PilotReading& read(Span<const Sample> window) override;

private:
    /// One pulse of a pilot's pulse train.
    struct Comb {
        size_t offset; ///< where its filter starts in the window
        Sample sent;
    };
    std::shared_ptr<const ZakFrame> d_frame;
    std::vector<float> d_pulse;
    std::vector<Comb> d_combs;
    BinRange d_clean; ///< entries of the profile that data does not reach
    AlignedVector<Sample> d_response;
    AlignedVector<Sample> d_previous;
    PilotReading d_reading;
};

} // namespace gr::zakotfs
