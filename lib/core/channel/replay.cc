#include "core/channel/replay.h"

#include "core/channel/windowed_sinc.h"
#include "core/require.h"

#include <algorithm>
#include <fcntl.h>
#include <numeric>
#include <stdexcept>
#include <unistd.h>

namespace gr::zakotfs {
namespace {

// Good to -50 dB for Doppler shifts of up to 0.43 of the snapshot rate.
constexpr size_t replay_taps = 24, replay_phases = 256;
constexpr double replay_occupancy = 0.86;
constexpr uint64_t snapshots_held = 256;

using ReplayWeights = std::array<std::array<double, replay_taps>, replay_phases + 1>;

const ReplayWeights& replay_weights() {
    static const ReplayWeights weights = [] {
        const WindowedSinc sinc(replay_taps, replay_occupancy);
        ReplayWeights rows{};
        for (size_t phase = 0; phase <= replay_phases; ++phase) {
            auto& row = rows[phase];
            for (size_t k = 0; k < replay_taps; ++k)
                row[k] =
                    sinc(static_cast<double>(phase) / replay_phases + replay_taps / 2.0 - 1 - k);
            // A DC gain of 1 at every phase, so that a constant gain has no ripple.
            const double sum = std::accumulate(row.begin(), row.end(), 0.0);
            for (double& weight : row)
                weight /= sum;
        }
        return rows;
    }();
    return weights;
}

} // namespace

Snapshots::Snapshots(int descriptor, const Shape& shape) : d_shape(shape) {
    require(shape.segments > 0 && shape.length > 0, "a response needs a snapshot");
    d_descriptor = fcntl(descriptor, F_DUPFD_CLOEXEC, 0);
    if (d_descriptor < 0)
        throw std::runtime_error("cannot keep a channel's snapshots open");
}

Snapshots::~Snapshots() { close(d_descriptor); }

void Snapshots::read(size_t path, uint64_t segment, uint64_t first, Span<Sample> out) const {
    const uint64_t stored = d_shape.length == 1 ? 1 : d_shape.length + 2 * margin;
    const uint64_t index = (path * d_shape.segments + segment) * stored + first;
    const size_t bytes = out.size() * sizeof(Sample);
    if (pread(d_descriptor, out.data(), bytes, static_cast<off_t>(index * sizeof(Sample))) !=
        static_cast<ssize_t>(bytes))
        throw std::runtime_error("cannot read a channel's snapshots from their temporary file");
}

Replay::Replay(std::shared_ptr<const Snapshots> snapshots, size_t path, uint64_t segment,
               double start, bool repeats)
    : d_snapshots(std::move(snapshots)), d_path(path), d_segment(segment), d_start(start),
      d_repeats(repeats) {}

void Replay::sample(double start, double step, Span<std::complex<double>> out) const {
    const auto& shape = d_snapshots->shape();
    const auto length = static_cast<double>(shape.length);
    constexpr double beyond = Snapshots::margin - replay_taps / 2.0;
    const ReplayWeights& weights = replay_weights();
    for (size_t n = 0; n < out.size(); ++n) {
        double place = d_start + (start + n * step) * shape.rate;
        // The wrap-around falls in the extrapolated margins, so that it spoils no recorded
        // snapshot.
        if (d_repeats && place > 0)
            place = std::fmod(place, length - 1 + beyond);
        place = std::clamp(place, -beyond, length - 1 + beyond) + beyond + 1;
        const auto first = static_cast<uint64_t>(place);
        if (first < d_first_held || first + replay_taps > d_first_held + d_held.size()) {
            d_first_held = first;
            d_held.resize(std::min(snapshots_held, shape.length + 2 * Snapshots::margin - first));
            d_snapshots->read(d_path, d_segment, first, d_held);
        }
        const double phase = (place - static_cast<double>(first)) * replay_phases;
        const auto row = static_cast<size_t>(phase);
        const double rest = phase - static_cast<double>(row);
        std::complex<double> sum;
        for (size_t k = 0; k < replay_taps; ++k)
            sum += (weights[row][k] + rest * (weights[row + 1][k] - weights[row][k])) *
                   std::complex<double>(d_held[first - d_first_held + k]);
        out[n] = sum;
    }
}

void Replay::list(const Path& path, std::vector<Path>& terms) const {
    const double step = 1e-3 / std::max(fastest(), 1e-3);
    std::array<std::complex<double>, 2> gains{};
    sample(0, step, {gains.data(), gains.size()});
    const double doppler = std::arg(gains[1] * std::conj(gains[0])) / (two_pi * step);
    terms.push_back({path.gain * gains[0], path.delay, std::clamp(doppler, -fastest(), fastest())});
}

void Replay::resume(const GainTrack& old, double now) {
    if (const auto* same = dynamic_cast<const Replay*>(&old))
        d_start =
            same->d_start + (same->d_snapshots->shape().rate - d_snapshots->shape().rate) * now;
}

} // namespace gr::zakotfs
