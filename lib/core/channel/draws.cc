#include "core/channel/draws.h"

#include "core/channel/emulator_kernels.h"
#include "core/channel/replay.h"

#include <cmath>
#include <utility>

namespace gr::zakotfs {
namespace {

enum class KeyPurpose : uint64_t { paths = 1, noise = 2, tracks = 3 };

uint64_t derive_key(uint64_t seed, KeyPurpose purpose, uint64_t stream) {
    return split_mix(split_mix(seed, static_cast<uint64_t>(purpose)), stream);
}

bool is_scattered(const PathModel& path) {
    return path.spectrum != DopplerSpectrum::shift && path.spectrum != DopplerSpectrum::train;
}

/// Steps of the golden ratio keep any number of paths far apart.
double place_among_paths(uint64_t key, size_t path) {
    return std::fmod(unit_uniform(key, 0) + 0.6180339887498949 * path, 1.0);
}

/// Gives path `index` its part of a recorded response. `key` picks the place, or with none the
/// segments take turns.
void draw_replay(const std::shared_ptr<const Snapshots>& snapshots, size_t index, uint64_t turn,
                 std::optional<uint64_t> key, std::optional<double> stream_time,
                 DrawnPaths& drawn) {
    const Snapshots::Shape& shape = snapshots->shape();
    const uint64_t segment = (key ? split_mix(*key, 1) : turn) % shape.segments;
    if (shape.length == 1) {
        Sample gain;
        snapshots->read(index, segment, 0, {&gain, 1});
        drawn.paths[index].gain *= std::complex<double>(gain);
        return;
    }
    double start = key ? shape.room * unit_uniform(*key, 0) : 0;
    if (stream_time && shape.segments > 1)
        start = -*stream_time * shape.rate;
    // A response gives the gain at the time of arrival, and a track's time is that of sending.
    start += drawn.paths[index].delay * shape.rate;
    drawn.tracks.resize(drawn.paths.size());
    drawn.tracks[index] = std::make_shared<Replay>(snapshots, index, segment, start,
                                                   stream_time && shape.segments == 1);
}

} // namespace

void draw_paths(Span<const PathModel> model, DrawChoice draw, DrawnPaths& drawn,
                std::optional<double> stream_time) {
    const uint64_t key = derive_key(draw.seed, KeyPurpose::paths, draw.index);
    const uint64_t track_key = derive_key(draw.seed, KeyPurpose::tracks, draw.index);
    const bool at_start = stream_time || draw.index == 0;
    drawn.paths.resize(model.size());
    drawn.tracks.clear();
    for (size_t i = 0; i < model.size(); ++i) {
        const PathModel& law = model[i];
        Path& path = drawn.paths[i] = law.nominal;
        if (!is_scattered(law) && law.fading != Fading::none)
            path.gain *= std::polar(1.0, two_pi * unit_uniform(key, 3 * i));
        if (!is_scattered(law) && law.fading == Fading::rayleigh)
            path.gain *= std::sqrt(-std::log(unit_uniform(key, 3 * i + 1)));
        if (law.snapshots) {
            const auto place_key = at_start ? std::nullopt : std::optional(track_key);
            draw_replay(law.snapshots, i, draw.index, place_key, stream_time, drawn);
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
            drawn.tracks[i] =
                std::make_shared<Scattering>(law.spectrum, doppler, split_mix(track_key, i + 1),
                                             place_among_paths(track_key, i));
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
