#pragma once

#include "core/kernels/planar.h"
#include "core/waveforms/zak/frame.h"

namespace gr::zakotfs {

/// The M N time samples, of modulus 1, of a point pilot at (M/2, N/2) after the chirp filter
/// w[k,l] = exp(j 2 pi slope (k^2 + l^2) / M N) of arXiv 2404.04182.
AlignedVector<Sample> spread_pilot(size_t delay_bins, size_t doppler_bins, int slope);

/// Reads h_eff[k,l] as the cross-ambiguity of the received frame and the spread pilot.
/// The data under the pilot counts as noise. A user's pilot has side lobes, which conjugate
/// gradients then remove: the result is the least-squares fit.
class SpreadReader : public ChannelEstimator {
public:
    explicit SpreadReader(std::shared_ptr<const ZakFrame> frame);
    float estimate(const Observation& frame, float noise, Span<Sample> taps) override;

private:
    void correlate_samples(Sample* taps);
    void echo_pilot(const Sample* taps);
    void remove_side_lobes(Span<Sample> taps, float error);

    std::shared_ptr<const ZakFrame> d_frame;
    Fft d_fft, d_inverse;
    float d_pilot_energy;
    PlanarRows d_matched;
    AlignedVector<Sample> d_samples, d_product, d_spectrum;
    AlignedVector<Sample> d_residual, d_direction, d_image; ///< each as long as the taps
};

/// Measures the power delay profile and the carrier offset for the synchronizer's tracking, by
/// correlating short segments of a frame with its pilot, which may be of any kind.
class SpreadProbe : public PilotProbe {
public:
    explicit SpreadProbe(std::shared_ptr<const ZakFrame> frame);
    const PilotReading& read(Span<const Sample> window) override;

private:
    std::shared_ptr<const ZakFrame> d_frame;
    std::vector<float> d_pulse;
    size_t d_segment;
    size_t d_offset;
    std::vector<Sample> d_reference;
    AlignedVector<Sample> d_filtered, d_responses;
    PlanarRows d_signal;
    std::vector<Sample> d_rotations;
    PilotReading d_reading;
};

} // namespace gr::zakotfs
