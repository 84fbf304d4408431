#include "core/channel/draws.h"

#include "core/channel/emulator_kernels.h"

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

} // namespace

void draw_paths(Span<const PathModel> model, DrawChoice draw, DrawnPaths& drawn,
                bool train_at_start) {
    const uint64_t key = derive_key(draw.seed, KeyPurpose::paths, draw.index);
    const uint64_t track_key = derive_key(draw.seed, KeyPurpose::tracks, draw.index);
    drawn.paths.resize(model.size());
    drawn.tracks.clear();
    for (size_t i = 0; i < model.size(); ++i) {
        const PathModel& law = model[i];
        Path& path = drawn.paths[i] = law.nominal;
        if (!is_scattered(law) && law.fading != Fading::none)
            path.gain *= std::polar(1.0, two_pi * unit_uniform(key, 3 * i));
        if (!is_scattered(law) && law.fading == Fading::rayleigh)
            path.gain *= std::sqrt(-std::log(unit_uniform(key, 3 * i + 1)));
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
            const bool at_start = train_at_start || draw.index == 0;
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
