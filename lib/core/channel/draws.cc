#include "core/channel/draws.h"

#include "core/channel/emulator_kernels.h"

#include <cmath>

namespace gr::zakotfs {
namespace {

enum class KeyPurpose : uint64_t { paths = 1, noise = 2 };

uint64_t derive_key(uint64_t seed, KeyPurpose purpose, uint64_t stream) {
    return split_mix(split_mix(seed, static_cast<uint64_t>(purpose)), stream);
}

/// Uniform, and never 0.
double unit_uniform(uint64_t key, uint64_t index) {
    return static_cast<double>((split_mix(key, index) >> 11) + 1) * 0x1p-53;
}

} // namespace

void draw_paths(Span<const PathModel> model, uint64_t seed, uint64_t draw,
                std::vector<Path>& paths) {
    const uint64_t key = derive_key(seed, KeyPurpose::paths, draw);
    paths.resize(model.size());
    for (size_t i = 0; i < model.size(); ++i) {
        paths[i] = model[i].nominal;
        if (model[i].fading != Fading::none)
            paths[i].gain *= std::polar(1.0, two_pi * unit_uniform(key, 3 * i));
        if (model[i].fading == Fading::rayleigh)
            paths[i].gain *= std::sqrt(-std::log(unit_uniform(key, 3 * i + 1)));
        if (model[i].jakes)
            paths[i].doppler *= std::cos(two_pi * unit_uniform(key, 3 * i + 2));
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
