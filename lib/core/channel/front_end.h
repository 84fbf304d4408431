#pragma once

#include "core/channel/draws.h"
#include "core/channel/emulator_kernels.h"
#include "core/channel/oscillator.h"

namespace gr::zakotfs {

/// The receiver's impairments: carrier offset and drift, phase noise, thermal noise, IQ imbalance,
/// DC offset and gain. The result does not depend on how the stream is split into calls.
class FrontEnd {
public:
    /// Antennas differ only in their thermal noise.
    explicit FrontEnd(const ChannelConfig& config, size_t antenna = 0);

    /// The carrier phase stays continuous. The accumulated drift is kept unless `cfo` changes.
    void configure(const ChannelConfig& config);
    /// Resets the phase and the accumulated drift, and seeks to sample `index` of noise stream
    /// `stream`.
    void restart(uint64_t stream, uint64_t index);
    void apply(Span<Sample> samples);

private:
    void turn(Span<Sample> samples);

    size_t d_antenna;
    uint64_t d_seed = 0;
    uint64_t d_thermal_stream = 0, d_phase_stream = 1;
    uint64_t d_index = 0;
    double d_cfo = 0;
    uint64_t d_first_frequency = 0;
    // In 2^-64 cycles and samples, so that sums are exact and wrap as angles do.
    uint64_t d_phase = 0, d_frequency = 0, d_drift = 0;
    double d_walk_variance = 0; ///< of the Wiener phase noise, in cycles^2 per sample
    std::optional<Oscillator> d_oscillator;
    double d_oscillator_scale = 0;
    double d_noise_variance = 0;
    IqMap d_map{};
    bool d_maps = false;
    std::vector<uint32_t> d_phases;
    std::vector<Sample> d_walk;
};

} // namespace gr::zakotfs
