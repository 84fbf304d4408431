#pragma once

#include <gnuradio/zakotfs/core/link_config.h>

namespace gr::zakotfs {

/// The band-limited pulse through a user's samples, scaled to unit energy.
class SampledPulse {
public:
    explicit SampledPulse(PulseSamples samples);

    double operator()(double bins) const;
    /// The Fourier transform, at `position` cycles for each bin. It is real for a symmetric pulse.
    std::complex<double> spectrum(double position) const;
    /// The position, at most 1.5, past which the spectrum holds under -50 dB of the energy.
    double spectrum_reach() const;

private:
    double centre() const { return (d_samples.values.size() - 1) / 2.0; }

    PulseSamples d_samples;
};

} // namespace gr::zakotfs
