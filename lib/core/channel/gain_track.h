#pragma once

#include <gnuradio/zakotfs/core/channel_config.h>

#include <array>
#include <memory>

namespace gr::zakotfs {

/// exp(j 2 pi cycles), accurate however many the cycles are.
inline std::complex<double> turned_by(double cycles) {
    return std::polar(1.0, two_pi * (cycles - std::floor(cycles)));
}

/// A factor on a path's gain that changes with time, in place of the path's one Doppler shift.
class GainTrack {
public:
    virtual ~GainTrack() = default;

    /// Hz: a bound on the factor's Doppler spectrum, for this draw and any other of the same model.
    virtual double fastest() const = 0;
    /// The factor at `start` + n `step` seconds.
    virtual void sample(double start, double step, Span<std::complex<double>> out) const = 0;
    /// Appends `path` as terms with one Doppler shift each: exactly if possible, else as at time 0.
    virtual void list(const Path& path, std::vector<Path>& terms) const = 0;
    /// Continues from the state of `old` at time `now`, if that is a track of the same kind.
    virtual void resume(const GainTrack& old, double now) = 0;
};

/// Rayleigh fading of mean power 1, as a sum of sinusoids with equal amplitudes and random phases.
/// Each ray takes an equal share of the Doppler spectrum, so that every single draw has that
/// spectrum, and not only the ensemble.
class Scattering : public GainTrack {
public:
    /// A prime, so that no small subset of the Jakes shifts sums to zero.
    static constexpr size_t rays = 61;

    /// `place`, from 0 to 1, offsets the Jakes angles of arrival, to decorrelate the paths.
    Scattering(DopplerSpectrum spectrum, double doppler, uint64_t key, double place);

    double fastest() const override;
    void sample(double start, double step, Span<std::complex<double>> out) const override;
    void list(const Path& path, std::vector<Path>& terms) const override;
    void resume(const GainTrack& old, double now) override;

private:
    DopplerSpectrum d_spectrum;
    double d_doppler;
    double d_head_start = 0;             ///< cycles of the Doppler that have passed at time 0
    std::array<double, rays> d_shifts{}; ///< as fractions of `d_doppler`
    std::array<double, rays> d_phases{}; ///< cycles
};

/// The phase of the one path to a train that passes base stations (TS 36.101 B.3).
class TrainPass : public GainTrack {
public:
    /// `progress` is the train's position at time 0, as a fraction of a period of two stations.
    TrainPass(const Railway& railway, double doppler, double progress);

    double fastest() const override;
    void sample(double start, double step, Span<std::complex<double>> out) const override;
    void list(const Path& path, std::vector<Path>& terms) const override;
    void resume(const GainTrack& old, double now) override;

private:
    struct Place {
        double ahead; ///< m along the track to the station
        double sign;  ///< of the shift before the station, which alternates
    };
    Place place(double time) const;
    double cycles(double time) const;

    Railway d_railway;
    double d_doppler;
    double d_start;     ///< m travelled at time 0
    double d_phase = 0; ///< cycles
};

/// A weighted sum of tracks.
class Blend : public GainTrack {
public:
    void add(double weight, std::shared_ptr<GainTrack> track);

    double fastest() const override { return d_terms.front().second->fastest(); }
    void sample(double start, double step, Span<std::complex<double>> out) const override;
    void list(const Path& path, std::vector<Path>& terms) const override;
    void resume(const GainTrack& old, double now) override;

private:
    std::vector<std::pair<double, std::shared_ptr<GainTrack>>> d_terms;
    mutable std::vector<std::complex<double>> d_values;
};

/// The paths of one draw. `tracks` is empty, or has an entry for each path, which may be null.
struct DrawnPaths {
    std::vector<Path> paths;
    std::vector<std::shared_ptr<GainTrack>> tracks;

    GainTrack* track(size_t path) const { return tracks.empty() ? nullptr : tracks[path].get(); }
};

} // namespace gr::zakotfs
