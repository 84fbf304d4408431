#include "core/waveforms/generic/joint_equalizer.h"

#include "core/kernels/vector_kernels.h"

#include <cmath>

namespace gr::zakotfs::generic {
namespace {

/// The least noise relative to the channel's power, -40 dB, at which the taps are truncated.
constexpr float tap_floor = 1e-4F;

} // namespace

JointEqualizer::JointEqualizer(SharedFrame frame, size_t antennas, Care care)
    : d_frame(std::move(frame)), d_care(care), d_operators(d_frame), d_map(d_frame),
      d_antennas(antennas), d_rows(row_count, d_frame->chips, d_frame->taps),
      d_energies(d_frame->taps), d_chips(d_frame->chips) {
    for (Antenna& antenna : d_antennas) {
        antenna.gains = PlanarRows(d_frame->taps, d_frame->chips, d_frame->taps);
        antenna.precisions.resize(d_frame->chips);
    }
    for (auto* vector : {&d_solution, &d_residual, &d_direction, &d_image})
        vector->resize(d_frame->data_cells.size());
}

/// Sets an antenna's tracks and its noise at each chip. Returns its SNR.
float JointEqualizer::set_channel(Antenna& antenna, Span<const Sample> taps, float noise) {
    const LinearFrame& frame = *d_frame;
    const size_t knots = frame.knots();
    float power = 0;
    for (size_t tap = 0; tap < frame.taps; ++tap) {
        d_energies[tap] = 0;
        for (size_t knot = 0; knot < knots; ++knot)
            d_energies[tap] += frame.knot_shares[knot] * std::norm(taps[tap * knots + knot]);
        power += d_energies[tap];
    }
    antenna.channel.count = 0;
    if (!(power > 0 && power < 1e30F))
        return 0;
    noise = std::max(noise, tap_floor * power);

    // Weak taps at either end are dropped, and their energy is counted as noise.
    size_t low = 0, high = frame.taps - 1;
    float allowed = (d_care == Care::full ? 0.005F : 0.03F) * noise;
    while (low < high && std::min(d_energies[low], d_energies[high]) < allowed) {
        const float dropped = d_energies[d_energies[low] < d_energies[high] ? low++ : high--];
        allowed -= dropped;
        noise += dropped;
    }
    for (size_t tap = low; tap <= high; ++tap)
        interpolate_knots(frame, &taps[tap * knots], antenna.gains[tap - low]);
    antenna.channel = {antenna.gains[0], antenna.gains.stride(), high - low + 1,
                       frame.first_tap + static_cast<ptrdiff_t>(low), frame.chips};

    const Planar excess = d_rows[received];
    interpolate_knots(frame, &taps[frame.taps * knots], excess);
    for (size_t n = 0; n < frame.chips; ++n)
        antenna.precisions[n] = 1 / std::max(noise + excess.re[n], 0.02F * noise);
    d_map.add(antenna.channel, antenna.precisions.data());
    for (size_t n = 0; n < frame.chips; ++n)
        antenna.precisions[n] /= 1 + antenna.precisions[n] * power * frame.neighbours[n];
    return power / noise;
}

/// matched += H^H W received.
void JointEqualizer::add_matched(const Antenna& antenna) {
    const Planar values = d_rows[received];
    for (float* part : {values.re, values.im})
        weigh(part, antenna.precisions.data(), part, d_frame->chips);
    add_tracks_adjoint(antenna.channel, values, d_rows[matched]);
}

void JointEqualizer::finish_matched(Sample* symbols) {
    merge(d_rows[matched], d_chips.data(), d_frame->chips);
    d_rows[matched].clear(d_frame->chips);
    d_operators.match(d_chips.data(), symbols);
}

/// The share by which stopping early may raise the error.
float JointEqualizer::tolerance(Span<const float> variances) const {
    if (d_care == Care::full)
        return 0.005F;
    float error = 0;
    for (const float variance : variances)
        error += variance / (1 + variance) / static_cast<float>(variances.size());
    // SINR beyond 4 dB (2.5 times) over the code's requirement may be traded for iterations.
    const float spare = d_required_sinr > 0 ? (1 / error - 1) / (2.5F * d_required_sinr) - 1 : 0;
    return std::fmin(std::fmax(spare, 0.03F), 0.7F);
}

/// Preconditioned conjugate gradients. Returns roughly the share by which stopping early has
/// raised the mean square error.
float JointEqualizer::solve(float variance, float tolerance) {
    const size_t count = d_solution.size();
    const int most = d_care == Care::full ? 60 : 8;
    std::fill(d_solution.begin(), d_solution.end(), Sample());
    std::fill(d_direction.begin(), d_direction.end(), Sample());
    float previous = 1;
    for (int left = most;; --left) {
        d_operators.analyse_data_adjoint(d_residual.data(), d_chips.data());
        d_map.invert(d_chips.data());
        d_operators.analyse_data(d_chips.data(), d_image.data());
        const float progress = dot(d_residual.data(), d_image.data(), count).real();
        const float excess = progress / static_cast<float>(count);
        // Even a faint signal gets one step, or nothing would be learned of it.
        const bool close = excess < tolerance && left < most;
        if (left == 0 || close || !(progress > 0))
            return progress > 0 ? excess : 0;
        copy_scaled(d_direction.data(), progress / previous, d_direction.data(), count);
        add_scaled(d_image.data(), 1, d_direction.data(), count);
        previous = progress;

        d_operators.data_chips(d_direction.data(), d_chips.data());
        split(d_chips.data(), d_rows[sent], d_frame->chips);
        for (const Antenna& antenna : d_antennas)
            if (antenna.channel.count > 0) {
                apply_tracks(antenna.channel, d_rows[sent], d_rows[received]);
                add_matched(antenna);
            }
        finish_matched(d_image.data());
        add_scaled(d_direction.data(), 1 / variance, d_image.data(), count);
        const float step = progress / dot(d_direction.data(), d_image.data(), count).real();
        add_scaled(d_direction.data(), step, d_solution.data(), count);
        add_scaled(d_image.data(), -step, d_residual.data(), count);
    }
}

void JointEqualizer::equalize(const Observation& frame, Span<const Sample> taps, float noise,
                              const Equalized& out) {
    equalize(frame, taps, noise, {}, 1, out);
}

void JointEqualizer::equalize(const Observation& frame, Span<const Sample> taps, float noise,
                              Span<const Sample> means, float variance, const Equalized& out) {
    d_map.clear();
    d_operators.frame_chips(means, d_chips.data());
    split(d_chips.data(), d_rows[sent], d_frame->chips);
    float snr = 0;
    for (size_t index = 0; index < frame.antennas; ++index) {
        Antenna& antenna = d_antennas[index];
        snr += set_channel(antenna, frame.part(taps, index), frame.noise_at(index, noise));
        if (antenna.channel.count == 0)
            continue;
        const Planar rest = d_rows[received];
        apply_tracks(antenna.channel, d_rows[sent], rest);
        const Sample* chips = frame.antenna(index).unfolded.data();
        for (size_t n = 0; n < d_frame->chips; ++n)
            rest.set(n, chips[n] - rest[n]);
        add_matched(antenna);
    }
    finish_matched(d_residual.data());
    variance = std::max(variance, 0.02F / std::max(snr, 1.0F));
    d_map.set_prior(variance);
    d_map.symbol_variances(out.variances);
    const float excess = solve(variance, tolerance(out.variances));

    for (size_t i = 0; i < d_solution.size(); ++i) {
        out.symbols[i] = d_solution[i] * (1 + out.variances[i] / variance);
        out.variances[i] *= 1 + excess;
    }
    add_scaled(means.data(), 1, out.symbols.data(), means.size());
}

} // namespace gr::zakotfs::generic
