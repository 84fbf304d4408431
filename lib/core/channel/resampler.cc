#include "core/channel/resampler.h"

#include "core/channel/windowed_sinc.h"
#include "core/kernels/vector_kernels.h"
#include "core/require.h"

#include <algorithm>
#include <cmath>

namespace gr::zakotfs {
namespace {

constexpr double resampler_attenuation_db = 64;
constexpr double resampler_most_occupancy = 0.96;
// Polyphase branches per sample. Linear interpolation between them errs by -70 dB at the band edge.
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
    d_capacity = 2 * d_taps + resampler_block;
    d_real.resize(d_capacity + d_taps);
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
    d_dropped = d_outputs = d_anchor = 0;
    d_anchor_time = 0;
    d_next = {};
}

void Resampler::set_inputs_per_output(double step) {
    require(step > 0.99e-3 && step < 1.01e3, "a resampler's ratio must lie within 1/1000 to 1000");
    d_step.whole = static_cast<uint64_t>(step);
    d_step.fraction = static_cast<uint64_t>(std::ldexp(step - std::floor(step), 64));
    d_anchor = d_outputs;
    d_anchor_time = static_cast<double>(d_dropped) + d_next.value();
}

uint64_t Resampler::outputs_before(uint64_t input) const {
    // The margin keeps a rounded ratio from counting an output that lies on the input itself.
    const double span = static_cast<double>(input) - d_anchor_time - 0x1p-21;
    return d_anchor + static_cast<uint64_t>(std::max(0.0, std::ceil(span / d_step.value())));
}

void Resampler::process(Span<const Sample> in, std::vector<Sample>& out) {
    while (!in.empty()) {
        const size_t count = std::min(in.size(), room());
        split(in.data(), {&d_real[d_filled], &d_imag[d_filled]}, count);
        d_filled += count;
        in = in.subspan(count);
        emit(d_filled, static_cast<size_t>(count / d_step.value()) + 2, out);
    }
}

void Resampler::drain(std::vector<Sample>& out) {
    const size_t zeros = look_ahead() + 1;
    std::fill_n(&d_real[d_filled], zeros, 0.0f);
    std::fill_n(&d_imag[d_filled], zeros, 0.0f);
    const uint64_t due = outputs_before(d_dropped + d_filled + 1 - look_ahead());
    emit(d_filled + zeros, due - std::min(due, d_outputs), out);
}

void Resampler::flush(std::vector<Sample>& out) {
    drain(out);
    reset();
}

/// Free samples in the history, which is moved up only when it is full.
size_t Resampler::room() {
    if (d_filled == d_capacity) {
        const size_t spent = std::min<size_t>(d_next.whole, d_filled);
        std::copy(&d_real[spent], &d_real[d_filled], d_real.begin());
        std::copy(&d_imag[spent], &d_imag[d_filled], d_imag.begin());
        d_filled -= spent;
        d_next.whole -= spent;
        d_dropped += spent;
    }
    return d_capacity - d_filled;
}

/// Appends at most `most` of the outputs that the first `filled` samples of the history complete.
void Resampler::emit(size_t filled, size_t most, std::vector<Sample>& out) {
    if (filled < d_next.whole + d_taps)
        return;
    const size_t before = out.size();
    out.resize(before + most);
    const size_t count =
        interpolate_stream({d_table.data(), d_taps, d_phase_bits}, d_real.data(), d_imag.data(),
                           d_step, {filled - d_taps + 1, 0}, d_next, {out.data() + before, most});
    out.resize(before + count);
    d_outputs += count;
}

} // namespace gr::zakotfs
