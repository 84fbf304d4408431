#pragma once

#include "core/waveforms/ofdm/rotation_check.h"
#include "core/waveforms/ofdm/wiener_filter.h"

namespace gr::zakotfs::ofdm {

/// The best receiver's estimator: the Wiener filter on the DMRS.
class WienerEstimator final : public ChannelEstimator {
public:
    WienerEstimator(const LinkConfig& link, const Slot& slot, Timing timing);
    void begin_burst() override { d_filter.forget(); }
    float estimate(const Observation& frame, float noise, Span<Sample> taps) override;
    /// The noise that the last slot showed: the level given, unless it was clearly another.
    float thermal_noise() const { return d_thermal_noise; }

    const WienerFilter& filter() const { return d_filter; }

private:
    Slot d_slot;
    WienerFilter d_filter;
    RotationCheck d_check;
    std::vector<Sample> d_observed;
    float d_thermal_noise = 0;
};

} // namespace gr::zakotfs::ofdm
