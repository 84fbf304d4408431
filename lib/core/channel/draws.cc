#include "core/channel/draws.h"

#include "core/channel/emulator_kernels.h"
#include "core/channel/replay.h"
#include "core/require.h"

#include <cmath>
#include <utility>

namespace gr::zakotfs {
namespace {

enum class KeyPurpose : uint64_t { paths = 1, noise = 2, tracks = 3, antennas = 4 };

uint64_t derive_key(uint64_t seed, KeyPurpose purpose, uint64_t stream) {
    return split_mix(split_mix(seed, static_cast<uint64_t>(purpose)), stream);
}

bool is_scattered(const PathModel& path) {
    return path.spectrum != DopplerSpectrum::shift && path.spectrum != DopplerSpectrum::train;
}

/// An offset in [0, 1) for each path. Golden-ratio steps keep any number of them well separated.
double place_among_paths(uint64_t key, size_t path) {
    return std::fmod(unit_uniform(key, 0) + 0.6180339887498949 * path, 1.0);
}

/// The key of one of the independent fading processes, which are mixed to correlate the antennas.
uint64_t key_of_source(uint64_t key, size_t source) {
    return source == 0 ? key : derive_key(key, KeyPurpose::antennas, source);
}

/// Multiplies the gain of path `path` by a circular Gaussian of power 1, or by only its phase.
void fade(Fading fading, uint64_t key, size_t path, const ArrayElement& antenna,
          std::complex<double>& gain) {
    const auto phase = [&](uint64_t own) {
        return std::polar(1.0, two_pi * unit_uniform(own, 3 * path));
    };
    const auto size = [&](uint64_t own) {
        return std::sqrt(-std::log(unit_uniform(own, 3 * path + 1)));
    };
    if (antenna.index == 0) {
        gain *= phase(key);
        gain *= fading == Fading::rayleigh ? size(key) : 1;
        return;
    }
    std::complex<double> sum;
    for (size_t source = 0; source <= antenna.index; ++source) {
        const uint64_t own = key_of_source(key, source);
        sum += antenna.weights[source] * size(own) * phase(own);
    }
    gain *= fading == Fading::rayleigh ? sum : std::polar(1.0, std::arg(sum));
}

std::shared_ptr<GainTrack> scatter(DopplerSpectrum spectrum, double doppler, uint64_t key,
                                   size_t path, const ArrayElement& antenna) {
    const auto track = [&](uint64_t own) {
        return std::make_shared<Scattering>(spectrum, doppler, split_mix(own, path + 1),
                                            place_among_paths(own, path));
    };
    if (antenna.index == 0)
        return track(key);
    auto blend = std::make_shared<Blend>();
    for (size_t source = 0; source <= antenna.index; ++source)
        blend->add(antenna.weights[source], track(key_of_source(key, source)));
    return blend;
}

/// Gives path `index` its part of a recorded response. `key` picks a random segment and start.
/// Without it, the segments are used in turn, each from its start.
void draw_replay(const std::shared_ptr<const Snapshots>& snapshots, size_t index, size_t antenna,
                 uint64_t turn, std::optional<uint64_t> key, std::optional<double> stream_time,
                 DrawnPaths& drawn) {
    const Snapshots::Shape& shape = snapshots->shape();
    const uint64_t segment = (key ? split_mix(*key, 1) : turn) % shape.segments;
    const size_t stored = antenna * drawn.paths.size() + index;
    if (shape.length == 1) {
        Sample gain;
        snapshots->read(stored, segment, 0, {&gain, 1});
        drawn.paths[index].gain *= std::complex<double>(gain);
        return;
    }
    double start = key ? shape.room * unit_uniform(*key, 0) : 0;
    if (stream_time && shape.segments > 1)
        start = -*stream_time * shape.rate;
    // A response gives the gain at the time of arrival, and a track's time is that of sending.
    start += drawn.paths[index].delay * shape.rate;
    drawn.tracks.resize(drawn.paths.size());
    drawn.tracks[index] = std::make_shared<Replay>(snapshots, stored, segment, start,
                                                   stream_time && shape.segments == 1);
}

} // namespace

ArrayElement::ArrayElement(const AntennaArray& array, size_t index)
    : index(index), amplitude(index == 0 ? 1 : std::pow(10.0, -array.imbalance_db / 20)) {
    require(index < array.antennas && array.antennas <= most_antennas,
            "a receiver has 1 to 4 antennas");
    require(array.correlation >= 0 && array.correlation <= 1,
            "the antennas' correlation must lie within 0 to 1");
    require(std::isfinite(amplitude), "the antennas' imbalance must be a number");
    std::array<std::array<double, most_antennas>, most_antennas> factor{{{1}}};
    for (size_t row = 1; row <= index; ++row)
        for (size_t column = 0; column <= row; ++column) {
            const double apart = static_cast<double>(row - column) / (array.antennas - 1);
            double rest = std::pow(array.correlation, apart * apart);
            for (size_t k = 0; k < column; ++k)
                rest -= factor[row][k] * factor[column][k];
            const double pivot = factor[column][column];
            factor[row][column] = row == column  ? std::sqrt(std::max(rest, 0.0))
                                  : pivot > 1e-6 ? rest / pivot
                                                 : 0;
        }
    weights = factor[index];
}

void draw_paths(Span<const PathModel> model, DrawChoice draw, DrawnPaths& drawn,
                std::optional<double> stream_time, const ArrayElement& antenna) {
    const uint64_t key = derive_key(draw.seed, KeyPurpose::paths, draw.index);
    const uint64_t track_key = derive_key(draw.seed, KeyPurpose::tracks, draw.index);
    const bool at_start = stream_time || draw.index == 0;
    drawn.paths.resize(model.size());
    drawn.tracks.clear();
    for (size_t i = 0; i < model.size(); ++i) {
        const PathModel& law = model[i];
        Path& path = drawn.paths[i] = law.nominal;
        path.gain *= antenna.amplitude;
        if (!is_scattered(law) && law.fading != Fading::none)
            fade(law.fading, key, i, antenna, path.gain);
        if (law.snapshots) {
            const auto place_key = at_start ? std::nullopt : std::optional(track_key);
            draw_replay(law.snapshots, i, antenna.index, draw.index, place_key, stream_time, drawn);
            continue;
        }
        if (law.spectrum == DopplerSpectrum::shift) {
            if (law.jakes)
                path.doppler *= std::cos(two_pi * unit_uniform(key, 3 * i + 2));
            continue;
        }
        drawn.tracks.resize(model.size());
        const double doppler = std::exchange(path.doppler, 0);
        if (is_scattered(law)) {
            drawn.tracks[i] = scatter(law.spectrum, doppler, track_key, i, antenna);
        } else {
            drawn.tracks[i] = std::make_shared<TrainPass>(
                law.railway, doppler, at_start ? 0 : unit_uniform(track_key, 0));
        }
    }
}

GaussianSource::GaussianSource(uint64_t seed, uint64_t stream)
    : d_key(derive_key(seed, KeyPurpose::noise, stream)) {}

void GaussianSource::add(Span<Sample> samples, double variance) {
    if (variance > 0)
        add_gaussian(samples, d_key, d_index, static_cast<float>(std::sqrt(variance)));
    d_index += samples.size();
}

} // namespace gr::zakotfs
