#include "core/waveforms/zak/stepped_channel.h"

#include "core/kernels/vector_kernels.h"

namespace gr::zakotfs {
namespace {

/// Cycles of the largest Doppler shift in a step. Holding a tap then errs by -29 dB at most.
constexpr double step_cycles = 0.02;
constexpr size_t shortest_step = 2 * lanes, longest_step = 256;

size_t step_length(const ZakFrame& frame) {
    const double longest = step_cycles * frame.cells / (frame.region.doppler_spread + 0.25);
    return std::min(static_cast<size_t>(longest) / shortest_step * shortest_step, longest_step);
}

} // namespace

bool SteppedChannel::suits(const ChannelModel& model) {
    const ZakFrame& frame = *model.frame;
    // A user's pilot needs many more iterations, over which the model's error would accumulate.
    return !model.doppler.folded() && frame.link.zak.pilot != PilotKind::grid &&
           resolves_paths(frame) &&
           2 * step_length(frame) >= static_cast<size_t>(frame.spread_bins);
}

SteppedChannel::SteppedChannel(const ChannelModel& model)
    : d_functions(model.doppler.size()), d_pitch(model.doppler.pitch()),
      d_columns(model.doppler.columns()), d_last_delay(model.frame->tap_delays.last) {
    const ZakFrame& zak = *model.frame;
    const size_t length = step_length(zak), taps = zak.tap_delays.size();
    const size_t count = round_up(d_columns, length) / length, terms = 2 * d_functions;
    d_steps = {count, length, taps, round_up(taps, 2 * lanes)};
    // A tap's gain is that of the instant of sending. The table is for the middle delay.
    const int middle = zak.spread_bins / 2;
    d_last_lag = (static_cast<float>(middle - d_last_delay) - 0.5F) / length;
    const AlignedVector<float> sampled = model.doppler.sampled(
        zak.first_unfolded - middle - static_cast<ptrdiff_t>(length / 2), length, count + 2);
    d_synthesis.resize(count * terms);
    d_analysis.resize(count * terms);
    for (size_t j = 0; j < d_functions; ++j)
        for (size_t step = 0; step < count; ++step) {
            const float* around = &sampled[j * round_up(count + 2, lanes) + step];
            const size_t slope = d_functions + j;
            d_synthesis[step * terms + j] = d_analysis[j * count + step] = around[1];
            d_synthesis[step * terms + slope] = d_analysis[slope * count + step] =
                (around[2] - around[0]) / 2;
        }
    d_terms.resize(terms * d_steps.pitch);
    d_gains.resize(count * d_steps.pitch);
    d_changes.resize(d_gains.size());
    d_changed = PlanarRows(1, count * length);
}

void SteppedChannel::apply(const Sample* coefficients, Planar sent, Planar heard) {
    Sample *values = d_terms.data(), *slopes = values + d_functions * d_steps.pitch;
    for (size_t m = 0; m < d_steps.taps; ++m) {
        const float lag = d_last_lag + static_cast<float>(m) / d_steps.length;
        const Sample* row = coefficients + (d_steps.taps - 1 - m) * d_pitch;
        for (size_t j = 0; j < d_functions; ++j) {
            values[j * d_steps.pitch + m] = row[j];
            slopes[j * d_steps.pitch + m] = lag * row[j];
        }
    }
    mix_rows(d_synthesis, 2 * d_functions, d_terms.data(), d_steps.pitch, d_gains.data());
    filter_in_steps(d_steps, d_gains.data(), sent - d_last_delay, heard);
    (heard + d_columns).clear(d_steps.count * d_steps.length - d_columns);
}

void SteppedChannel::add_slopes(Planar sent, Planar heard) {
    const size_t pitch = d_steps.pitch, length = d_steps.length;
    for (size_t step = 0; step < d_steps.count; ++step) {
        const size_t before = step - (step > 0), after = std::min(step + 1, d_steps.count - 1);
        const float scale = 1.0F / static_cast<float>((after - before) * length);
        for (size_t m = 0; m < d_steps.taps; ++m)
            d_changes[step * pitch + m] =
                scale * (d_gains[after * pitch + m] - d_gains[before * pitch + m]);
    }
    const Planar changed = d_changed[0];
    filter_in_steps(d_steps, d_changes.data(), sent - d_last_delay, changed);
    for (size_t first = 0; first < d_columns; first += length) {
        const auto count = static_cast<int>(std::min(length, d_columns - first));
        const float middle = static_cast<float>(length - 1) / 2;
        for (int n = 0; n < count; ++n)
            heard.set(first + n,
                      heard[first + n] + (static_cast<float>(n) - middle) * changed[first + n]);
    }
}

void SteppedChannel::correlate(Planar sent, Planar heard, Sample* coefficients) {
    correlate_in_steps(d_steps, sent - d_last_delay, heard, d_gains.data());
    mix_rows(d_analysis, d_steps.count, d_gains.data(), d_steps.pitch, d_terms.data());
    const Sample *values = d_terms.data(), *slopes = values + d_functions * d_steps.pitch;
    for (size_t m = 0; m < d_steps.taps; ++m) {
        const float lag = d_last_lag + static_cast<float>(m) / d_steps.length;
        Sample* row = coefficients + (d_steps.taps - 1 - m) * d_pitch;
        for (size_t j = 0; j < d_functions; ++j)
            row[j] = values[j * d_steps.pitch + m] + lag * slopes[j * d_steps.pitch + m];
    }
}

} // namespace gr::zakotfs
