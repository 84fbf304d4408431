#pragma once

namespace gr::zakotfs {

/// The band-limited interpolator sinc(t) under a Kaiser window. Time is in samples.
class WindowedSinc {
public:
    /// The shortest length whose error stays `attenuation_db` down for a signal that fills the
    /// fraction `occupancy` of the sample rate.
    static double length_for(double occupancy, double attenuation_db);

    /// The most accurate one of this length for such a signal.
    WindowedSinc(double length, double occupancy);

    /// Exactly zero at every whole number but 0, and from length / 2 on.
    double operator()(double time) const;

private:
    double d_half_length;
    double d_beta;
    double d_scale;
};

} // namespace gr::zakotfs
