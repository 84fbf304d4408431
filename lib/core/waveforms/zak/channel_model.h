#pragma once

#include "core/waveforms/zak/doppler_basis.h"

namespace gr::zakotfs {

/// What the best receiver's stages know of a link's channels. It never changes, so they share one.
struct ChannelModel {
    ChannelModel(const std::shared_ptr<const ZakFrame>& frame, const EffectiveChannel& channel,
                 Timing timing);

    /// The power of the frames on either side at an unfolded sample.
    float neighbour_power(size_t column) const;
    /// The signal's mean power, from the M N samples in the middle of a frame.
    float signal_power(const Observation& observed, float noise) const;

    std::shared_ptr<const ZakFrame> frame;
    DopplerBasis doppler;
    std::vector<double> delay_covariance;  ///< of the taps
    std::vector<double> noise_correlation; ///< after the matched filter, against the lag in bins
    size_t first_central;                  ///< the first of those M N unfolded samples
};

} // namespace gr::zakotfs
