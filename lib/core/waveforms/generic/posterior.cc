#include "core/waveforms/generic/posterior.h"

#include "core/kernels/vector_kernels.h"

namespace gr::zakotfs::generic {
namespace {

/// The stated prior counts as this many observations that agree with it.
constexpr float prior_trust = 0.5F;
/// Of what earlier frames showed, this share is kept at each frame.
constexpr float prior_memory = 0.9F;

} // namespace

Posterior::Posterior(SharedFrame frame, Timing timing)
    : d_frame(std::move(frame)), d_basis(d_frame->basis(timing)),
      d_covariance(d_basis.terms(), d_basis.terms()), d_scratch(1, d_basis.terms()),
      d_mean(d_basis.terms()), d_tracks(d_frame->knots()), d_observed_shares(d_basis.terms()),
      d_found(d_basis.terms()), d_expected(d_basis.terms()),
      d_time_errors(d_basis.time_powers.size() * d_basis.time_powers.size()),
      d_errors(d_frame->knots()) {
    forget();
}

void Posterior::forget() {
    const auto reset = [](Axis& axis, size_t modes) {
        axis.scales.assign(modes, 1);
        axis.found.assign(modes, 0);
        axis.expected.assign(modes, 0);
    };
    reset(d_delay, d_basis.delay_powers.size());
    reset(d_time, d_basis.time_powers.size());
}

void Posterior::invert(const Sample* gram, Span<const float> extra) {
    const size_t terms = d_basis.terms();
    for (size_t i = 0; i < terms; ++i) {
        const ofdm::PreciseRow row = d_covariance[i];
        row.clear(terms);
        for (size_t j = 0; j < i; ++j)
            row.set(j, gram[i * terms + j]);
        // The sums were rounded to single precision, which must not leave them indefinite.
        const double seen = gram[i * terms + i].real() * (1 + 4e-6);
        row.set(i, seen + 1 / variance(i) + (extra.empty() ? 0 : extra[i]));
    }
    ofdm::invert_hermitian(d_covariance, terms, d_scratch[0]);
    for (size_t i = 0; i < terms; ++i)
        d_observed_shares[i] =
            std::max(1 - static_cast<float>(d_covariance[i].re[i]) / variance(i), 0.0F);
}

void Posterior::solve(Span<const Sample> matched) {
    // The rows of a Hermitian matrix are its columns' conjugates.
    const ofdm::PreciseRow sum = d_scratch[0];
    sum.clear(d_mean.size());
    for (size_t i = 0; i < d_mean.size(); ++i)
        ofdm::add_multiple(std::conj(matched[i]), d_covariance[i], sum, d_mean.size());
    for (size_t i = 0; i < d_mean.size(); ++i)
        d_mean[i] = Sample(std::conj(sum[i]));
}

void Posterior::learn_axis(Axis& axis, const std::vector<uint32_t>& modes, bool remember) {
    const size_t count = axis.scales.size();
    std::copy_n(axis.found.begin(), count, d_found.begin());
    std::copy_n(axis.expected.begin(), count, d_expected.begin());
    for (size_t i = 0; i < d_mean.size(); ++i) {
        d_found[modes[i]] += std::norm(d_mean[i]) / variance(i) * axis.scales[modes[i]];
        d_expected[modes[i]] += d_observed_shares[i];
    }
    for (size_t mode = 0; mode < count; ++mode) {
        const float scale = (d_found[mode] + prior_trust) / (d_expected[mode] + prior_trust);
        if (!(scale < 1e4F))
            continue;
        axis.scales[mode] = scale;
        if (remember) {
            axis.found[mode] = prior_memory * d_found[mode];
            axis.expected[mode] = prior_memory * d_expected[mode];
        }
    }
}

void Posterior::learn(bool remember) {
    learn_axis(d_delay, d_basis.term_delays, remember);
    learn_axis(d_time, d_basis.term_times, remember);
}

float Posterior::write_taps(float power, Span<Sample> taps) {
    const size_t knots = d_frame->knots(), count = d_frame->taps, terms = d_mean.size();
    const size_t times = d_basis.time_powers.size();
    std::fill(taps.begin(), taps.end(), Sample());
    std::fill(d_time_errors.begin(), d_time_errors.end(), 0.0F);
    for (size_t first = 0, end = 0; first < terms; first = end) {
        const size_t delay = d_basis.term_delays[first];
        while (end < terms && d_basis.term_delays[end] == delay)
            ++end;
        std::fill(d_tracks.begin(), d_tracks.end(), Sample());
        for (size_t i = first; i < end; ++i) {
            const size_t time = d_basis.term_times[i];
            const Sample gain = std::sqrt(power) * d_mean[i];
            for (size_t knot = 0; knot < knots; ++knot)
                d_tracks[knot] += gain * d_basis.time_modes[time * knots + knot];
            for (size_t j = first; j < end; ++j)
                d_time_errors[time * times + d_basis.term_times[j]] +=
                    power * d_basis.delay_powers[delay] * static_cast<float>(d_covariance[i].re[j]);
        }
        for (size_t tap = 0; tap < count; ++tap)
            add_scaled(d_tracks.data(), d_basis.delay_modes[delay * count + tap],
                       &taps[tap * knots], knots);
    }

    std::fill(d_errors.begin(), d_errors.end(), 0.0F);
    for (size_t time = 0; time < times; ++time) {
        float* mixed = floats(d_tracks.data());
        filter(d_basis.time_modes.data(), knots, {&d_time_errors[time * times], times}, mixed,
               knots);
        weigh(mixed, &d_basis.time_modes[time * knots], d_errors.data(), knots, true);
    }
    float mean = 0;
    for (size_t knot = 0; knot < knots; ++knot)
        mean += d_frame->knot_shares[knot] * d_errors[knot];
    for (size_t knot = 0; knot < knots; ++knot)
        taps[count * knots + knot] = d_frame->symbol_energy * (d_errors[knot] - mean);
    return d_frame->symbol_energy * mean;
}

} // namespace gr::zakotfs::generic
