#pragma once

#include "core/kernels/fft.h"
#include "core/kernels/planar.h"
#include "core/waveforms/zak/channel_model.h"

namespace gr::zakotfs {

/// On a wide link the channel hardly changes over many delay spreads. This takes it as constant in
/// short overlapping blocks, and equalizes each with one MMSE tap for each bin of an FFT. What that
/// neglects counts as noise, and limits the SINR to about 20 dB at the largest Doppler shift.
class BlockwiseEqualizer {
public:
    /// Whether blocks can be both long against the delay spread and short against the fading.
    static bool suits(const ZakFrame& frame);

    explicit BlockwiseEqualizer(std::shared_ptr<const ChannelModel> model);

    /// For one antenna. False, with `out` untouched, if the SINR would be under `least_sinr`.
    bool equalize(const Observation& frame, Span<const Sample> taps, float noise, float least_sinr,
                  const Equalized& out);

private:
    /// Of a channel. Delays are in bins from the first tap.
    struct Spreads {
        float power = 0;
        float delay = 0;     ///< mean
        float deviation = 0; ///< mean distance from that
        float delay_rms = 0;
        float slope = 0; ///< mean square of the taps' change from one sample to the next
    };

    Spreads load_taps(Span<const Sample> taps);
    float neglected(const Spreads& channel, float noise) const;
    void taps_at(size_t instant, Sample* taps) const;
    void remove_pilots(Sample* samples);
    float equalize_blocks(const Sample* samples, size_t delay, float noise);
    void write(float error, const Equalized& out);

    std::shared_ptr<const ChannelModel> d_model;
    size_t d_block, d_hop, d_blocks;
    float d_data_power; ///< for each cell, with the guard strips
    Fft d_forward, d_inverse;
    std::vector<size_t> d_pilot_cells;
    /// The conjugates of the Doppler bins' phasors, at each block's centre and then at each pilot.
    std::vector<Sample> d_phasors;
    AlignedVector<float> d_noise_spectrum;
    PlanarRows d_taps; ///< a row for each Doppler bin
    std::vector<float> d_profile;
    AlignedVector<Sample> d_observed; ///< a frame, with two blocks of its period on each side
    AlignedVector<Sample> d_response, d_gains, d_spectrum, d_samples, d_grid;
};

} // namespace gr::zakotfs
