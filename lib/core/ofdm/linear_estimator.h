#pragma once

#include "core/ofdm/slot.h"

namespace gr::zakotfs::ofdm {

/// The paper's estimator: least squares on the DMRS, then straight lines across carriers and
/// across symbols. Beyond the outermost DMRS it holds their values. It knows nothing of ICI.
class LinearEstimator final : public ChannelEstimator {
public:
    explicit LinearEstimator(const Slot& slot);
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

    Slot d_slot;
    std::vector<Blend> d_across_carriers;
    std::vector<Blend> d_across_symbols;
    float d_error_per_noise;
    std::vector<Sample> d_estimates;
    std::vector<Sample> d_rows; ///< DMRS symbols x carriers
};

} // namespace gr::zakotfs::ofdm
