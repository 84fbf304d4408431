#pragma once

#include <gnuradio/zakotfs/core/antennas.h>
#include <gnuradio/zakotfs/core/types.h>

#include <cmath>
#include <limits>
#include <memory>
#include <optional>
#include <vector>

namespace gr::zakotfs {

/// What a draw does to a path's gain.
enum class Fading {
    none,     ///< keeps it
    phase,    ///< turns it by a uniform angle
    rayleigh, ///< multiplies it by a circular Gaussian of power 1
};

/// How a path's gain moves within a draw. With `jakes`, `flat` and `gauss` it is Rayleigh fading.
enum class DopplerSpectrum {
    shift, ///< it turns at one Doppler shift
    jakes, ///< the classical spectrum, up to the nominal shift
    flat,  ///< even, up to the nominal shift
    gauss, ///< Gaussian, with the nominal shift as twice its standard deviation
    train, ///< one shift, which follows a train past base stations (TS 36.101 B.3)
};

/// The route of a high-speed train.
struct Railway {
    double station_spacing = 300; ///< m, the standard's Ds
    double station_distance = 2;  ///< m from the track, its Dmin
    double speed = 300 / 3.6;     ///< m/s
};

/// The curve of a transmitter's amplifier.
enum class AmplifierModel {
    rapp,       ///< Rapp's, of smoothness 2, which keeps the phase
    polynomial, ///< the measured gain and phase of 3GPP R4-163314
};

class Snapshots;

/// The law from which one path is drawn.
struct PathModel {
    Path nominal{1};
    Fading fading = Fading::none;
    bool jakes = false; ///< the Doppler shift is the nominal one times cos(a uniform angle)
    DopplerSpectrum spectrum = DopplerSpectrum::shift;
    Railway railway{};
    /// If set, the gain is also multiplied by this path's part of a recorded response.
    std::shared_ptr<const Snapshots> snapshots{};
};

/// One draw of a channel's paths.
struct DrawChoice {
    uint64_t seed = 0;
    uint64_t index = 0;
};

/// A receiver's antennas. They share the paths' delays and Doppler shifts, the oscillator and the
/// clock. Each has its own fading and noise, and the first has those of a lone antenna.
struct AntennaArray {
    size_t antennas = 1;
    /// Of the fading at the two outermost. Those a share x of that distance apart have this to the
    /// power x^2, as in the uniform linear array of TS 38.104 G.2.3.
    double correlation = 0;
    double imbalance_db = 0; ///< by which the signal is weaker at all but the first
};

/// All that the emulator does, in the order in which it does it. The defaults change nothing.
/// Python's `Channel` derives one from friendlier terms.
struct ChannelConfig {
    static constexpr double off = std::numeric_limits<double>::infinity();

    double sample_rate = 1.344e6; ///< Hz
    double bandwidth = 672e3;     ///< Hz, in which SNR is defined
    double occupancy = 0.65;      ///< share of the sample rate that is delayed accurately
    double signal_power = 1;      ///< of the input, to which back-off, noise and DC are relative
    uint64_t seed = 0;

    double backoff_db = off; ///< the amplifier's saturation over the signal's power
    std::vector<PathModel> paths{PathModel{}};
    uint64_t renew = 1;          ///< bursts that share a draw; with 0, all do
    uint64_t burst_gap = 32;     ///< zeros that part two bursts, where nothing marks them
    uint64_t shortest_burst = 0; ///< samples from a burst's start in which zeros part nothing
    double clock_ppm = 0;        ///< by which the transmitter's clock is fast
    double cfo = 0;              ///< Hz
    double cfo_rate = 0;         ///< Hz/s
    double phase_noise = 0;      ///< Hz, the full width of the carrier's line at half its height
    double snr_db = off;
    double iq_gain_db = 0;   ///< of Q over I
    double iq_phase_deg = 0; ///< by which the Q axis is turned
    double dc = 0;           ///< amplitude on I, over the signal's rms
    double gain_db = 0;
    /// If set, the whole stream crosses this draw, and `seed` is that of the noise alone.
    std::optional<DrawChoice> only_draw{};
    AmplifierModel amplifier = AmplifierModel::rapp;
    /// Hz. Above 0, it adds the phase noise that TR 38.803 gives an oscillator at this carrier.
    double phase_noise_carrier = 0;
    AntennaArray array{};

    /// Of the noise on each sample.
    double noise_variance() const {
        return signal_power * std::pow(10.0, -snr_db / 10) * sample_rate / bandwidth;
    }
};

} // namespace gr::zakotfs
