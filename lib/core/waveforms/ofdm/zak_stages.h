#pragma once

#include "core/frame_recovery.h"
#include "core/waveforms/ofdm/slot.h"

// Each of these puts the Zak precoder, or its inverse, around an unchanged CP-OFDM stage.
namespace gr::zakotfs::ofdm {

std::unique_ptr<FrameModulator> precoded(std::unique_ptr<FrameModulator> framer, const Slot& slot,
                                         size_t delay_bins);
std::unique_ptr<Equalizer> precoded(std::unique_ptr<Equalizer> equalizer, const Slot& slot,
                                    size_t delay_bins);
std::unique_ptr<FrameRefiner> precoded(std::unique_ptr<FrameRefiner> refiner, const Slot& slot,
                                       size_t delay_bins);
std::unique_ptr<FrameRecovery> precoded(std::unique_ptr<FrameRecovery> recovery, const Slot& slot,
                                        size_t delay_bins);

} // namespace gr::zakotfs::ofdm
