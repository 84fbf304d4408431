#pragma once

#include <gnuradio/zakotfs/core/antennas.h>
#include <gnuradio/zakotfs/core/types.h>

#include <cmath>
#include <limits>
#include <memory>
#include <optional>
#include <vector>

namespace gr::zakotfs {

/// How a path's gain varies from one draw, or channel realization, to the next.
enum class Fading {
    none,     ///< it is the nominal gain
    phase,    ///< it has a uniformly random phase
    rayleigh, ///< it is multiplied by a circular Gaussian of power 1
};

/// How a path's gain varies in time within a draw. `jakes`, `flat` and `gauss` are Rayleigh fading.
enum class DopplerSpectrum {
    shift, ///< one fixed Doppler shift
    jakes, ///< the classical spectrum, up to the nominal shift
    flat,  ///< uniform, up to the nominal shift
    gauss, ///< Gaussian, with the nominal shift as twice its standard deviation
    train, ///< one shift, which follows a train past base stations (TS 36.101 B.3)
};

/// The route of a high-speed train.
struct Railway {
    double station_spacing = 300; ///< m between base stations (Ds in the standard)
    double station_distance = 2;  ///< m from a base station to the track (Dmin)
    double speed = 300 / 3.6;     ///< m/s
};

/// The model of the transmitter's power amplifier.
enum class AmplifierModel {
    rapp,       ///< Rapp's AM/AM curve of smoothness 2, with no AM/PM
    polynomial, ///< the AM/AM and AM/PM polynomials of 3GPP R4-163314
};

class Snapshots;

/// The statistics from which one path is drawn.
struct PathModel {
    Path nominal{1};
    Fading fading = Fading::none;
    bool jakes = false; ///< the Doppler shift is the nominal one times cos(a uniform angle)
    DopplerSpectrum spectrum = DopplerSpectrum::shift;
    Railway railway{};
    /// If set, the gain is also multiplied by this path's part of a recorded response.
    std::shared_ptr<const Snapshots> snapshots{};
};

/// Identifies one channel realization: draw number `index` of this seed.
struct DrawChoice {
    uint64_t seed = 0;
    uint64_t index = 0;
};

/// The receive antennas. They share the paths' delays and Doppler shifts, the oscillator and the
/// sample clock. Each has its own fading and noise; the first has the same as a single antenna
/// would.
struct AntennaArray {
    size_t antennas = 1;
    /// The fading correlation, 0 to 1, between the two outermost antennas. Antennas at a fraction x
    /// of that distance have correlation^(x^2), as in the uniform linear array of TS 38.104 G.2.3.
    double correlation = 0;
    double imbalance_db = 0; ///< attenuation of the signal at every antenna but the first
};

/// The channel emulator's settings, mostly in the order in which it applies them. With the defaults
/// it passes the signal unchanged. Python's `Channel` derives one from its options.
struct ChannelConfig {
    static constexpr double off = std::numeric_limits<double>::infinity();

    double sample_rate = 1.344e6; ///< Hz
    double bandwidth = 672e3;     ///< Hz, the band in which the SNR is defined
    double occupancy = 0.65;      ///< fraction of the sample rate that is delayed accurately
    double signal_power = 1;      ///< of the input; the reference for back-off, SNR and DC
    uint64_t seed = 0;

    double backoff_db = off; ///< input back-off: saturation power over signal power
    std::vector<PathModel> paths{PathModel{}};
    uint64_t renew = 1;          ///< bursts that share one draw; 0 keeps one for all
    uint64_t burst_gap = 32;     ///< zero samples that separate two untagged bursts
    uint64_t shortest_burst = 0; ///< samples after a burst's start in which zeros do not end it
    double clock_ppm = 0;        ///< positive if the transmitter's sample clock is the faster
    double cfo = 0;              ///< Hz, carrier frequency offset
    double cfo_rate = 0;         ///< Hz/s, its drift
    double phase_noise = 0;      ///< Hz, 3 dB line width of Wiener phase noise
    double snr_db = off;
    double iq_gain_db = 0;   ///< IQ imbalance: gain of Q over I
    double iq_phase_deg = 0; ///< IQ imbalance: rotation of the Q axis
    double dc = 0;           ///< DC offset on I, relative to the signal's rms
    double gain_db = 0;      ///< on the output, noise included
    /// If set, the whole stream passes through this one draw, and `seed` seeds only the noise.
    std::optional<DrawChoice> only_draw{};
    AmplifierModel amplifier = AmplifierModel::rapp;
    /// Hz. Above 0, it adds the phase noise that TR 38.803 gives an oscillator at this carrier.
    double phase_noise_carrier = 0;
    AntennaArray array{};

    /// The variance of the complex noise on each sample.
    double noise_variance() const {
        return signal_power * std::pow(10.0, -snr_db / 10) * sample_rate / bandwidth;
    }
};

} // namespace gr::zakotfs
