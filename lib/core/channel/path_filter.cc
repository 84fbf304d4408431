#include "core/channel/path_filter.h"

#include "core/kernels/vector_kernels.h"
#include "core/require.h"

#include <algorithm>
#include <cmath>

namespace gr::zakotfs {
namespace {

constexpr double path_attenuation_db = 62;
// Phasors are computed afresh at each multiple of this, and stepped in between.
constexpr size_t path_span = 16 * path_tile;

size_t path_filter_length(double occupancy) {
    require(occupancy > 0 && occupancy <= 0.96, "a channel's occupancy must lie within 0 to 0.96");
    const double length = WindowedSinc::length_for(occupancy, path_attenuation_db);
    return round_up(static_cast<size_t>(std::max(8.0, std::ceil(length))), 2);
}

/// The samples between interpolation knots, for a gain whose Doppler is at most `cycles` per
/// sample. With 16 knots per cycle, the cubic's error is below -65 dB.
size_t knot_spacing(double cycles) {
    size_t spacing = path_span;
    while (spacing > 1 && 16 * cycles * spacing > 1)
        spacing /= 2;
    return spacing;
}

} // namespace

PathFilter::PathFilter(double sample_rate, double occupancy)
    : d_sample_rate(sample_rate), d_length(path_filter_length(occupancy)),
      d_sinc(static_cast<double>(d_length), occupancy), d_span(path_span) {
    require(sample_rate > 0 && std::isfinite(sample_rate), "a channel's rate must be positive");
}

void PathFilter::check(const Path& path) const {
    require(path.delay >= 0 && path.delay * d_sample_rate <= longest_delay,
            "a path's delay must lie within 0 to 1,048,576 samples");
    require(std::abs(path.doppler) <= d_sample_rate / 2,
            "a path's Doppler shift must lie within half the sample rate");
    require(std::isfinite(std::norm(path.gain)), "a path's gain must be finite");
}

void PathFilter::check(const PathModel& path) const {
    check(path.nominal);
    const auto& [spacing, distance, speed] = path.railway;
    require(spacing > 0 && distance > 0 && speed >= 0 && std::isfinite(spacing + distance + speed),
            "a railway needs distances above 0 and a speed of 0 or more");
}

void PathFilter::set_paths(const DrawnPaths& drawn, double origin) {
    set_paths(drawn.paths);
    d_track_ramps.resize(drawn.tracks.size() * 2 * path_span);
    for (size_t i = 0; i < drawn.tracks.size(); ++i) {
        d_branches[i].track = drawn.tracks[i];
        d_branches[i].track_lag = origin + drawn.paths[i].delay;
    }
}

void PathFilter::set_paths(Span<const Path> paths) {
    require(paths.size() <= most_paths, "a channel may have at most 1,024 paths");
    for (const auto& path : paths)
        check(path);
    d_branches.resize(paths.size());
    d_terms.resize(paths.size());
    d_taps.resize(paths.size() * d_length);
    d_ramps.resize(paths.size() * 2 * path_tile);
    d_look_back = d_echo = 0;
    d_tracked_span.reset();
    for (size_t i = 0; i < paths.size(); ++i) {
        d_branches[i].track.reset();
        set_delay(i, paths[i].delay * d_sample_rate);
        set_doppler(i, paths[i].doppler / d_sample_rate);
        d_branches[i].gain = paths[i].gain * turned_by(-paths[i].doppler * paths[i].delay);
        d_look_back = std::max(d_look_back, d_branches[i].reach);
        d_echo = std::max(d_echo, static_cast<size_t>(std::ceil(d_branches[i].delay)));
    }
}

void PathFilter::set_delay(size_t index, double delay) {
    if (std::abs(delay - std::round(delay)) < 1e-9)
        delay = std::round(delay);
    Branch& branch = d_branches[index];
    if (delay == branch.delay)
        return;
    const bool whole = delay == std::floor(delay);
    branch.delay = delay;
    branch.tap_count = whole ? 1 : d_length;
    branch.reach = static_cast<size_t>(delay) + (whole ? 0 : look_ahead());
    for (size_t k = 0; k < branch.tap_count; ++k)
        d_taps[index * d_length + k] =
            static_cast<float>(d_sinc(static_cast<double>(branch.reach) - k - delay));
}

void PathFilter::set_doppler(size_t index, double frequency) {
    float* real = &d_ramps[index * 2 * path_tile];
    float* imag = real + path_tile;
    real[0] = 1;
    imag[0] = 0;
    std::complex<double> step = turned_by(frequency);
    for (size_t known = 1; known < path_tile; known *= 2, step *= step) {
        const Sample turn(step);
        for (size_t n = 0; n < known; ++n) {
            const Sample value = turn * Sample(real[n], imag[n]);
            real[known + n] = value.real();
            imag[known + n] = value.imag();
        }
    }
    d_branches[index].frequency = frequency;
    d_branches[index].step = step;
}

void PathFilter::sample_tracks(uint64_t anchor) {
    if (d_tracked_span == anchor)
        return;
    d_tracked_span = anchor;
    for (size_t i = 0; i < d_branches.size(); ++i) {
        const Branch& branch = d_branches[i];
        if (!branch.track)
            continue;
        const size_t spacing = knot_spacing(branch.track->fastest() / d_sample_rate);
        const double step = spacing / d_sample_rate;
        d_knots.resize(path_span / spacing + 3);
        branch.track->sample(anchor / d_sample_rate - step - branch.track_lag, step, d_knots);
        interpolate_ramps(d_knots.data(), spacing, path_span / path_tile,
                          &d_track_ramps[i * 2 * path_span]);
    }
}

void PathFilter::apply(Span<const Sample> in, Span<Sample> out) {
    const size_t size = d_look_back + std::max(in.size(), out.size()) + look_ahead() + path_tile;
    for (auto* part : {&d_real, &d_imag}) {
        part->resize(std::max(part->size(), size));
        std::fill_n(part->data(), d_look_back, 0.0f);
        std::fill(part->data() + d_look_back + in.size(), part->data() + size, 0.0f);
    }
    split(in.data(), {&d_real[d_look_back], &d_imag[d_look_back]}, in.size());
    render(&d_real[d_look_back], &d_imag[d_look_back], 0, out);
}

void PathFilter::render(const float* real, const float* imag, uint64_t first, Span<Sample> out) {
    for (size_t done = 0; done < out.size();) {
        const size_t place = (first + done) % path_span;
        const auto anchor = static_cast<double>(first + done - place);
        sample_tracks(first + done - place);
        for (size_t i = 0; i < d_branches.size(); ++i) {
            const Branch& branch = d_branches[i];
            std::complex<double> start = branch.gain * turned_by(branch.frequency * anchor);
            d_terms[i] = {&d_taps[i * d_length],
                          branch.tap_count,
                          branch.reach,
                          branch.track ? &d_track_ramps[i * 2 * path_span]
                                       : &d_ramps[i * 2 * path_tile],
                          branch.track ? 2 * path_tile : 0,
                          start,
                          branch.step};
        }
        const size_t early = place % path_tile;
        const size_t count = std::min(out.size() - done, path_span - place);
        sum_paths(d_terms, real + done - early, imag + done - early, place / path_tile,
                  round_up(early + count, path_tile) / path_tile, d_span.data());
        std::copy_n(&d_span[early], count, &out[done]);
        done += count;
    }
}

} // namespace gr::zakotfs
