#include "core/channel/front_end.h"

#include "core/kernels/aligned.h"
#include "core/require.h"

#include <algorithm>
#include <cmath>

namespace gr::zakotfs {
namespace {

constexpr size_t front_end_block = 1024;

uint64_t fixed_cycles(double cycles) {
    return static_cast<uint64_t>(std::llround(std::ldexp(cycles, 63))) * 2;
}

} // namespace

FrontEnd::FrontEnd(const ChannelConfig& config, size_t antenna)
    : d_antenna(antenna), d_phases(front_end_block + lanes), d_walk(front_end_block) {
    configure(config);
}

void FrontEnd::configure(const ChannelConfig& config) {
    const double rate = config.sample_rate;
    require(std::abs(config.cfo) <= rate / 2 && std::abs(config.cfo_rate) <= rate * rate / 2,
            "a carrier offset must lie within half the sample rate");
    require(config.phase_noise >= 0 && config.phase_noise <= rate,
            "a phase noise's line width must lie within 0 to the sample rate");
    require(config.phase_noise_carrier >= 0 && config.phase_noise_carrier <= 1e13,
            "an oscillator's carrier must lie within 0 to 10 THz");
    require(config.signal_power > 0 && config.bandwidth > 0,
            "a channel's signal power and bandwidth must be positive");
    require(std::isfinite(config.noise_variance() + config.iq_gain_db + config.iq_phase_deg +
                          config.dc + config.gain_db),
            "a channel's noise, IQ imbalance, DC and gain must be finite");

    d_seed = config.seed;
    if (config.cfo != d_cfo)
        d_frequency = d_first_frequency = fixed_cycles(config.cfo / rate);
    d_cfo = config.cfo;
    d_drift = fixed_cycles(config.cfo_rate / (rate * rate));
    // Wiener phase noise with a 3 dB line width w has a variance that grows by 2 pi w rad^2 per
    // second, which is w / (2 pi rate) cycles^2 per sample.
    d_walk_variance = config.phase_noise / (two_pi * rate);
    d_oscillator_scale = config.phase_noise_carrier / Oscillator::model_carrier;
    if (d_oscillator_scale == 0)
        d_oscillator.reset();
    else if (!d_oscillator)
        d_oscillator.emplace(rate);
    d_noise_variance = config.noise_variance();

    const double gain = std::pow(10.0, config.gain_db / 20);
    const double tilt = std::pow(10.0, config.iq_gain_db / 40);
    const double skew = config.iq_phase_deg * pi / 180;
    d_map = {static_cast<float>(gain / tilt), static_cast<float>(-gain * tilt * std::sin(skew)),
             static_cast<float>(gain * tilt * std::cos(skew)),
             static_cast<float>(gain * config.dc * std::sqrt(config.signal_power))};
    d_maps = gain != 1 || tilt != 1 || skew != 0 || config.dc != 0;
}

void FrontEnd::restart(uint64_t stream, uint64_t index) {
    d_thermal_stream = stream;
    d_phase_stream = ~stream;
    d_index = index;
    d_phase = 0;
    d_frequency = d_first_frequency;
}

void FrontEnd::apply(Span<Sample> samples) {
    const bool turns =
        (d_phase | d_frequency | d_drift) != 0 || d_walk_variance > 0 || d_oscillator;
    GaussianSource noise(d_antenna == 0 ? d_seed : split_mix(~d_seed, d_antenna), d_thermal_stream);
    noise.seek(d_index);
    while (!samples.empty()) {
        const Span<Sample> block = samples.first(std::min(samples.size(), front_end_block));
        if (turns)
            turn(block);
        noise.add(block, d_noise_variance);
        if (d_maps)
            map_iq(block, d_map);
        d_index += block.size();
        samples = samples.subspan(block.size());
    }
}

void FrontEnd::turn(Span<Sample> samples) {
    const size_t count = samples.size();
    const bool walks = d_walk_variance > 0;
    if (walks) {
        std::fill_n(d_walk.begin(), count, Sample());
        GaussianSource steps(d_seed, d_phase_stream);
        steps.seek(d_index);
        steps.add({d_walk.data(), count}, 2 * d_walk_variance);
    }
    const Span<const double> wander =
        d_oscillator ? d_oscillator->cycles(d_seed, d_phase_stream, d_index, count + 1)
                     : Span<const double>();
    uint64_t phase = d_phase, frequency = d_frequency;
    const uint64_t drift = d_drift;
    for (size_t n = 0; n < count; ++n) {
        d_phases[n] = static_cast<uint32_t>(phase >> 32);
        // `fixed_cycles` gives even numbers, so this signed halving is exact.
        phase += frequency + static_cast<uint64_t>(static_cast<int64_t>(drift) / 2);
        frequency += drift;
        if (walks)
            phase += static_cast<uint64_t>(static_cast<int64_t>(d_walk[n].real() * 0x1p48f)) << 16;
        if (!wander.empty()) {
            const double step = d_oscillator_scale * (wander[n + 1] - wander[n]);
            phase += static_cast<uint64_t>(static_cast<int64_t>(step * 0x1p48)) << 16;
        }
    }
    d_phase = phase;
    d_frequency = frequency;
    turn_samples(samples, d_phases.data());
}

} // namespace gr::zakotfs
