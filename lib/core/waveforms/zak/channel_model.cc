#include "core/waveforms/zak/channel_model.h"

#include "core/kernels/vector_kernels.h"

namespace gr::zakotfs {

ChannelModel::ChannelModel(const std::shared_ptr<const ZakFrame>& frame,
                           const EffectiveChannel& channel, Timing timing)
    : frame(frame), doppler(frame, channel, timing),
      delay_covariance(delay_prior(*frame, channel, timing)),
      first_central(ZakFrame::tail + frame->layout.onset / ZakFrame::oversampling) {
    for (size_t lag = 0; lag < frame->tap_delays.size(); ++lag)
        noise_correlation.push_back(channel.response(static_cast<double>(lag)));
}

float ChannelModel::neighbour_power(size_t column) const {
    const int pulse = frame->first_unfolded + static_cast<int>(column);
    const auto step = static_cast<int>(frame->layout.step / ZakFrame::oversampling);
    const float earlier = frame->weight(pulse + step - frame->spread_bins / 2);
    const float later = frame->weight(pulse - step);
    return earlier * earlier + later * later;
}

float ChannelModel::signal_power(const Observation& observed, float noise) const {
    const float total = moments(&observed.unfolded[first_central], frame->cells).energy;
    // The floor, an SNR of -13 dB, keeps the estimate positive.
    return std::max(total / frame->cells - noise, 0.05F * noise + 1e-20F);
}

} // namespace gr::zakotfs
