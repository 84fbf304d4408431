#include "core/channel/resampler.h"

#include "core/channel/windowed_sinc.h"
#include "core/require.h"

#include <algorithm>
#include <cmath>

namespace gr::zakotfs {
namespace {

constexpr double resampler_attenuation_db = 64;
constexpr double resampler_most_occupancy = 0.96;
// Linear interpolation between this many filters a sample errs by -70 dB at the band's edge.
constexpr double resampler_phases = 64;
constexpr size_t resampler_block = 4096;

} // namespace

Resampler::Resampler(double input_rate, double output_rate, double signal_bandwidth) {
    require(input_rate > 0 && output_rate > 0 && signal_bandwidth > 0,
            "a resampler's rates and bandwidth must be positive");
    set_inputs_per_output(input_rate / output_rate);
    const double lower_rate = std::min(input_rate, output_rate);
    design(lower_rate / input_rate,
           std::min(resampler_most_occupancy, signal_bandwidth / lower_rate));
    d_real.resize(2 * d_taps + resampler_block);
    d_imag.resize(d_real.size());
    reset();
}

/// `scale` is the lower rate over the input's.
void Resampler::design(double scale, double occupancy) {
    const double length = WindowedSinc::length_for(occupancy, resampler_attenuation_db);
    d_taps = round_up(static_cast<size_t>(std::ceil(length / scale)), lanes);
    d_phase_bits = static_cast<unsigned>(std::max(1.0, std::log2(resampler_phases * scale) + 0.9));
    const size_t phases = size_t{1} << d_phase_bits;
    const WindowedSinc sinc(d_taps * scale, occupancy);
    const double centre = static_cast<double>(look_ahead() - 1);

    d_table.resize(2 * phases * d_taps);
    for (size_t tap = 0; tap < d_taps; ++tap) {
        double value = scale * sinc((centre - tap) * scale);
        for (size_t phase = 0; phase < phases; ++phase) {
            const double next = scale * sinc((centre - tap + (phase + 1.0) / phases) * scale);
            d_table[2 * phase * d_taps + tap] = static_cast<float>(value);
            d_table[(2 * phase + 1) * d_taps + tap] = static_cast<float>(next - value);
            value = next;
        }
    }
}

void Resampler::reset() {
    d_filled = look_ahead() - 1;
    std::fill_n(d_real.begin(), d_filled, 0.0f);
    std::fill_n(d_imag.begin(), d_filled, 0.0f);
    d_dropped = 0;
    d_next = {};
}

void Resampler::set_inputs_per_output(double step) {
    require(step > 0.99e-3 && step < 1.01e3, "a resampler's ratio must lie within 1/1000 to 1000");
    d_step.whole = static_cast<uint64_t>(step);
    d_step.fraction = static_cast<uint64_t>(std::ldexp(step - std::floor(step), 64));
}

double Resampler::next_time() const { return static_cast<double>(d_dropped) + d_next.value(); }

void Resampler::process(Span<const Sample> in, std::vector<Sample>& out) {
    while (!in.empty()) {
        const size_t count = std::min(in.size(), room());
        split_parts(in.first(count), &d_real[d_filled], &d_imag[d_filled]);
        d_filled += count;
        in = in.subspan(count);
        emit(static_cast<double>(d_filled) - d_taps + 1, out);
    }
}

void Resampler::flush(std::vector<Sample>& out) {
    for (size_t zeros = look_ahead(); zeros > 0;) {
        const size_t count = std::min(zeros, room());
        std::fill_n(&d_real[d_filled], count, 0.0f);
        std::fill_n(&d_imag[d_filled], count, 0.0f);
        d_filled += count;
        zeros -= count;
        // The margin keeps a rounded ratio from adding an output at the very end.
        emit(static_cast<double>(d_filled) - d_taps + 1 - 1e-5, out);
    }
    reset();
}

/// Free samples in the history, which is moved up only when it is full.
size_t Resampler::room() {
    if (d_filled == d_real.size()) {
        const size_t spent = std::min<size_t>(d_next.whole, d_filled);
        std::copy(d_real.begin() + spent, d_real.end(), d_real.begin());
        std::copy(d_imag.begin() + spent, d_imag.end(), d_imag.begin());
        d_filled -= spent;
        d_next.whole -= spent;
        d_dropped += spent;
    }
    return d_real.size() - d_filled;
}

/// Appends the outputs whose first tap lies before `end` in the history.
void Resampler::emit(double end, std::vector<Sample>& out) {
    if (end <= static_cast<double>(d_next.whole))
        return;
    const FixedTime limit{static_cast<uint64_t>(end),
                          static_cast<uint64_t>(std::ldexp(end - std::floor(end), 64))};
    const size_t before = out.size();
    const double expected = std::max(0.0, end - d_next.value()) / d_step.value();
    out.resize(before + static_cast<size_t>(expected) + 2);
    const PolyphaseBank bank{d_table.data(), d_taps, d_phase_bits};
    out.resize(before + interpolate_stream(bank, d_real.data(), d_imag.data(), d_step, limit,
                                           d_next, &out[before]));
}

} // namespace gr::zakotfs
