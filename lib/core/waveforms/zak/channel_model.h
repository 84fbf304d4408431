#pragma once

#include "core/waveforms/zak/doppler_basis.h"

namespace gr::zakotfs {

/// The `best` receiver's prior statistics of channel and noise. Constant, and shared by its stages.
struct ChannelModel {
    ChannelModel(const std::shared_ptr<const ZakFrame>& frame, const EffectiveChannel& channel,
                 Timing timing);

    /// The two adjacent frames' interference at an unfolded sample, over the signal's power.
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
