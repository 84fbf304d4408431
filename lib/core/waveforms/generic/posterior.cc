#include "core/waveforms/generic/posterior.h"

#include "core/kernels/vector_kernels.h"

namespace gr::zakotfs::generic {
namespace {

using ofdm::Precise;

/// The stated prior has the weight of this many observations. Both values are empirical.
constexpr float delay_trust = 0.5F, line_trust = 0.05F;
/// This share of the stated Doppler spectrum always stays, so that no shift is ruled out.
constexpr double spectrum_floor = 0.02;
/// The forgetting factor of earlier frames' evidence, for each frame.
constexpr float prior_memory = 0.9F;

} // namespace

void Posterior::Scales::reset(size_t count) {
    values.assign(count, 1);
    found.assign(count, 0);
    expected.assign(count, 0);
}

/// MacKay's fixed point: the estimate's energy over its effective number of parameters.
void Posterior::Scales::update(size_t index, float now_found, float now_expected, float trust,
                               bool remember) {
    now_found += found[index];
    now_expected = std::max(now_expected, 0.0F) + expected[index];
    const float value = (now_found + trust) / (now_expected + trust);
    if (!(value > 0 && value < 1e4F))
        return;
    values[index] = value;
    if (remember) {
        found[index] = prior_memory * now_found;
        expected[index] = prior_memory * now_expected;
    }
}

Posterior::Posterior(SharedFrame frame, Timing timing)
    : d_frame(std::move(frame)), d_basis(d_frame->basis(timing)),
      d_times(d_basis.time_powers.size()), d_covariance(d_basis.terms(), d_basis.terms()),
      d_scratch(1, d_basis.terms()), d_mean(d_basis.terms()), d_tracks(d_frame->knots()),
      d_time_errors(d_times * d_times), d_errors(d_frame->knots()) {
    for (auto* matrix : {&d_spectrum, &d_product, &d_found, &d_expected})
        matrix->resize(d_times * d_times);
    const std::vector<uint32_t>& delays = d_basis.term_delays;
    for (size_t first = 0, count = 0; first < delays.size(); first += count) {
        count = std::count(delays.begin(), delays.end(), delays[first]);
        d_blocks.push_back({first, count, {count, count}});
    }
    forget();
}

void Posterior::forget() {
    d_delays.reset(d_blocks.size());
    d_lines.reset(d_basis.doppler_lines.size() / d_times);
}

void Posterior::set_precisions() {
    std::fill(d_spectrum.begin(), d_spectrum.end(), Precise());
    for (size_t line = 0; line < d_lines.values.size(); ++line) {
        const Sample* modes = &d_basis.doppler_lines[line * d_times];
        for (size_t i = 0; i < d_times; ++i)
            for (size_t j = 0; j <= i; ++j)
                d_spectrum[i * d_times + j] +=
                    d_lines.values[line] * modes[i] * std::conj(modes[j]);
    }
    for (size_t delay = 0; delay < d_blocks.size(); ++delay) {
        Block& block = d_blocks[delay];
        for (size_t i = 0; i < block.count; ++i) {
            block.precision[i].clear(block.count);
            for (size_t j = 0; j <= i; ++j)
                block.precision[i].set(j,
                                       (d_spectrum[i * d_times + j] + spectrum_floor * (i == j)) *
                                           double{d_delays.values[delay]});
        }
        ofdm::invert_hermitian(block.precision, block.count);
    }
}

void Posterior::invert(const Sample* gram) {
    set_precisions();
    const size_t terms = d_basis.terms();
    for (Block& block : d_blocks)
        for (size_t i = block.first; i < block.first + block.count; ++i) {
            const ofdm::PreciseRow row = d_covariance[i];
            row.clear(terms);
            for (size_t j = 0; j < i; ++j)
                row.set(j, gram[i * terms + j]);
            // The sums were rounded to single precision, which must not leave them indefinite.
            row.set(i, gram[i * terms + i].real() * (1 + 4e-6));
            for (size_t j = block.first; j <= i; ++j)
                row.set(j, row[j] + block.precision[i - block.first][j - block.first]);
        }
    ofdm::invert_hermitian(d_covariance, terms);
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

/// With the block's precision P, mean c and covariance C, it rescales the delay mode, and adds
/// P c c^H P and P - P C P to the statistics from which the Doppler lines are updated.
void Posterior::weigh_evidence(size_t delay, bool remember) {
    auto& [first, count, precision] = d_blocks[delay];
    const ofdm::PreciseRow pulled = d_scratch[0];
    double found = 0, expected = static_cast<double>(count);
    for (size_t i = 0; i < count; ++i) {
        Precise sum;
        for (size_t j = 0; j < count; ++j) {
            sum += precision[i][j] * Precise(d_mean[first + j]);
            Precise& entry = d_product[i * count + j] = 0;
            for (size_t k = 0; k < count; ++k)
                entry += precision[i][k] * d_covariance[first + k][first + j];
        }
        pulled.set(i, sum);
        found += (std::conj(Precise(d_mean[first + i])) * sum).real();
        expected -= d_product[i * count + i].real();
    }
    const double before = d_delays.values[delay];
    d_delays.update(delay, static_cast<float>(before * found), static_cast<float>(expected),
                    delay_trust, remember);
    // The lines must not count again the energy that the delay mode's new power explains.
    const double left = before * before / d_delays.values[delay];
    for (size_t i = 0; i < count; ++i)
        for (size_t j = 0; j <= i; ++j) {
            Precise seen = precision[i][j];
            for (size_t k = 0; k < count; ++k)
                seen -= d_product[i * count + k] * precision[k][j];
            d_found[i * d_times + j] += left * pulled[i] * std::conj(pulled[j]);
            d_expected[i * d_times + j] += before * seen;
        }
}

void Posterior::learn(bool remember) {
    std::fill(d_found.begin(), d_found.end(), Precise());
    std::fill(d_expected.begin(), d_expected.end(), Precise());
    for (size_t delay = 0; delay < d_blocks.size(); ++delay)
        weigh_evidence(delay, remember);
    for (size_t line = 0; line < d_lines.values.size(); ++line) {
        const Sample* modes = &d_basis.doppler_lines[line * d_times];
        double found = 0, expected = 0;
        for (size_t i = 0; i < d_times; ++i)
            for (size_t j = 0; j <= i; ++j) {
                const Precise pair(std::conj(modes[i]) * modes[j] * (i == j ? 1.0F : 2.0F));
                found += (pair * d_found[i * d_times + j]).real();
                expected += (pair * d_expected[i * d_times + j]).real();
            }
        const double scale = d_lines.values[line];
        d_lines.update(line, static_cast<float>(scale * scale * found),
                       static_cast<float>(scale * expected), line_trust, remember);
    }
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
