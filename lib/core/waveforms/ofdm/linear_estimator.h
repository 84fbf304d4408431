#pragma once

#include "core/waveforms/ofdm/slot.h"

namespace gr::zakotfs::ofdm {

/// The paper's estimator: least squares on the DMRS, then linear interpolation in frequency and
/// in time. Beyond the outermost DMRS it holds their values. It ignores ICI.
///
/// The paper's receiver is told the timing and the carrier. Where a synchronizer finds them, the
/// phase ramp that its timing margin causes across the carriers is removed for the interpolation.
class LinearEstimator final : public ChannelEstimator {
public:
    LinearEstimator(const Slot& slot, Timing timing);
    float estimate(const Observation& frame, float noise, Span<Sample> taps) override;

private:
    /// A point that lies `share` of the way from one known point to another.
    struct Blend {
        size_t from;
        size_t to;
        float share;
    };
    static std::vector<Blend> blends(const std::vector<size_t>& known, size_t count);
    static float noise_gain(const std::vector<Blend>& blends);
    void follow_timing();

    Slot d_slot;
    Timing d_timing;
    std::vector<Blend> d_across_carriers;
    std::vector<Blend> d_across_symbols;
    float d_error_per_noise;
    std::vector<Sample> d_estimates; ///< DMRS symbols x DMRS carriers
    std::vector<Sample> d_ramp;      ///< the phase ramp at each carrier
    std::vector<Sample> d_rows;      ///< DMRS symbols x carriers
};

} // namespace gr::zakotfs::ofdm
