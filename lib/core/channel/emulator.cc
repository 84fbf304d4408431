#include "core/channel/emulator.h"

#include "core/channel/replay.h"
#include "core/require.h"

#include <algorithm>
#include <cmath>

namespace gr::zakotfs {
namespace {

// Small enough that a block stays in cache from one stage to the next.
constexpr size_t emulator_block = 2048;

bool is_random(const PathModel& path) {
    const bool keeps_gain =
        path.spectrum == DopplerSpectrum::shift || path.spectrum == DopplerSpectrum::train;
    return path.fading != Fading::none || path.jakes || !keeps_gain ||
           (path.snapshots && path.snapshots->shape().segments > 1);
}

} // namespace

Emulator::Emulator(const ChannelConfig& config, size_t antenna)
    : d_config(config), d_antenna(config.array, antenna),
      d_stream(config.sample_rate, config.occupancy), d_front_end(config, antenna) {
    configure(config);
}

void Emulator::check(const ChannelConfig& config) const {
    require(config.sample_rate == d_config.sample_rate && config.occupancy == d_config.occupancy,
            "a running channel cannot change its sample rate or occupancy");
    require(config.array.antennas == d_config.array.antennas,
            "a running channel cannot change its number of antennas");
    require(config.paths.size() <= PathFilter::most_paths,
            "a channel may have at most 1,024 paths");
    for (const auto& path : config.paths)
        d_stream.filter().check(path);
    require(std::abs(config.clock_ppm) <= 1e4, "a clock offset must lie within 10,000 ppm");
    require(config.backoff_db >= -100, "an amplifier's back-off must be -100 dB or more");
    require(config.burst_gap > 0, "the gap between bursts must be one sample or more");
}

void Emulator::configure(const ChannelConfig& config) {
    check(config);
    const ArrayElement antenna(config.array, d_antenna.index);
    d_front_end.configure(config);
    d_antenna = antenna;
    d_stream.set_amplifier(config);
    d_config = config;

    const DrawnPaths old = d_drawn;
    draw();
    d_cycles.resize(d_drawn.paths.size());
    const double now = static_cast<double>(d_stream.outputs()) / config.sample_rate;
    for (size_t i = 0; now > 0 && i < std::min(old.paths.size(), d_drawn.paths.size()); ++i) {
        const Path& was = old.paths[i];
        Path& path = d_drawn.paths[i];
        d_cycles[i] += was.doppler * (now - was.delay) - path.doppler * (now - path.delay);
        path.gain *= std::polar(1.0, two_pi * d_cycles[i]);
        if (old.track(i) && d_drawn.track(i))
            d_drawn.track(i)->resume(*old.track(i), now - path.delay);
    }
    d_stream.set_paths(d_drawn);
    follow_clock();
}

void Emulator::draw() {
    if (d_config.only_draw)
        draw_paths(d_config.paths, *d_config.only_draw, d_drawn, {}, d_antenna);
    else
        draw_paths(d_config.paths, {d_config.seed, d_draw}, d_drawn, d_draw_time, d_antenna);
}

void Emulator::follow_clock() {
    if (d_promised || d_config.clock_ppm == d_clock_ppm)
        return;
    if (!d_clock) {
        // Its empty history does no harm, since the first outputs almost coincide with inputs.
        d_clock.emplace(1, 1, d_config.occupancy);
        d_clock_start = d_stream.outputs();
    }
    d_clock_ppm = d_config.clock_ppm;
    d_clock->set_inputs_per_output(1 + d_clock_ppm * 1e-6);
}

void Emulator::process(Span<const Sample> in, std::vector<Sample>& out) {
    while (!in.empty()) {
        const size_t count = samples_before_burst(in);
        pass(in.first(count), out);
        in = in.subspan(count);
        if (!in.empty())
            enter_burst();
    }
}

/// The samples of `in` that come before the first of a new burst.
size_t Emulator::samples_before_burst(Span<const Sample> in) {
    const uint64_t gap = d_config.burst_gap;
    for (size_t n = 0; n < in.size() && (d_between_bursts || !d_marked); ++n) {
        if (in[n] == Sample()) {
            d_between_bursts = d_between_bursts || ++d_zeros >= gap;
            continue;
        }
        if (d_between_bursts && (d_marked || d_stream.inputs() + n >= d_earliest_burst))
            return n;
        d_between_bursts = false;
        d_zeros = 0;
        // No gap fits between two non-zero samples this close, so those between need no test.
        while (gap < in.size() - n && in[n + gap] != Sample())
            n += gap;
    }
    return in.size();
}

void Emulator::enter_burst() {
    d_between_bursts = false;
    d_earliest_burst = d_stream.inputs() + d_config.shortest_burst;
    if (d_config.renew > 0 && d_bursts_on_draw >= d_config.renew) {
        ++d_draw;
        d_draw_time = static_cast<double>(d_stream.inputs()) / d_config.sample_rate;
        d_bursts_on_draw = 0;
        if (!d_config.only_draw &&
            std::any_of(d_config.paths.begin(), d_config.paths.end(), is_random)) {
            draw();
            std::fill(d_cycles.begin(), d_cycles.end(), 0.0);
            d_stream.hand_over(d_drawn);
        }
    }
    ++d_bursts_on_draw;
}

void Emulator::pass(Span<const Sample> in, std::vector<Sample>& out) {
    for (size_t n = 0; n < in.size(); n += emulator_block) {
        const size_t count = std::min(emulator_block, in.size() - n);
        d_stream.process(in.subspan(n, count), d_faded);
        receive_faded(false, out);
        d_drained = false;
    }
}

void Emulator::receive_faded(bool drain, std::vector<Sample>& out) {
    const size_t before = out.size();
    if (d_clock) {
        d_clock->process(d_faded, out);
        if (drain)
            d_clock->drain(out);
    } else {
        out.insert(out.end(), d_faded.begin(), d_faded.end());
    }
    d_faded.clear();
    d_front_end.apply(Span<Sample>(out).subspan(before));
}

void Emulator::flush(std::vector<Sample>& out) {
    if (!d_drained) {
        const std::vector<Sample> silence(d_stream.filter().echo());
        pass(silence, out);
        end_burst(out);
    }
    *this = Emulator(d_config, d_antenna.index);
}

void Emulator::begin_burst() {
    d_marked = d_between_bursts = true;
    d_promised = false;
    follow_clock();
}

void Emulator::end_burst(std::vector<Sample>& out) {
    d_stream.drain(d_faded);
    receive_faded(true, out);
    d_drained = true;
    d_promised = false;
    follow_clock();
}

uint64_t Emulator::output_index(uint64_t ahead) const {
    const uint64_t input = d_stream.inputs() + ahead;
    return d_clock ? d_clock_start + d_clock->outputs_before(input - d_clock_start) : input;
}

uint64_t Emulator::promise(uint64_t inputs) {
    d_promised = true;
    return output_index(inputs) - output_index();
}

} // namespace gr::zakotfs
