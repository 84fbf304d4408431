#include "core/waveforms/ofdm/rotation_check.h"

#include "core/kernels/vector_kernels.h"
#include "core/waveforms/ofdm/eigenbasis.h"
#include "core/waveforms/ofdm/framer.h"

#include <algorithm>
#include <cmath>

namespace gr::zakotfs::ofdm {
namespace {

/// Predictions are computed once, for this ratio of noise on the DMRS to channel power (-17 dB).
constexpr float typical_noise = 0.02f;
/// A floor on the variance of a predicted phase, in rad^2.
constexpr float least_turn_variance = 1e-3f;
/// The DMRS's likelihood treats the delay modes as independent draws of the Doppler spectrum, so an
/// alias gains once from each. The penalty therefore counts about as often as a tile has modes.
constexpr float penalty_weight = 6;

} // namespace

RotationCheck::RotationCheck(const Slot& slot, const std::vector<Prior>& priors)
    : d_symbols(slot.dmrs_symbols().size()),
      d_independent_samples(static_cast<float>((slot.symbols() - 2 * outer_symbols) *
                                               matched_prefix(slot) * slot.carriers()) /
                            slot.fft_size()),
      d_covariance(d_symbols * d_symbols), d_forms(d_covariance.size(), priors.size()),
      d_predicted(round_up(priors.size(), lanes)), d_penalties(priors.size()) {
    for (size_t index = 0; index < priors.size(); ++index)
        d_variances.push_back(predict(slot, priors[index], index));
}

/// Fills the prior's column of the forms, and returns its variance.
float RotationCheck::predict(const Slot& slot, const Prior& prior, size_t index) {
    const size_t inner = slot.symbols() - 2 * outer_symbols;
    const auto at_dmrs = [&](size_t index, double doppler) {
        return std::polar(1.0, two_pi * doppler * slot.time(slot.dmrs_symbols()[index]));
    };
    // Points 2 n and 2 n + 1 are the start and the end of an inner symbol.
    const auto at_ends = [&](size_t point, double doppler) {
        const double offset = (point % 2 == 0 ? -0.5 : 0.5) / slot.spacing();
        return std::polar(1.0, two_pi * doppler * (slot.time(outer_symbols + point / 2) + offset));
    };
    const Eigenbasis basis = eigenbasis(prior, {d_symbols, at_dmrs}, {2 * inner, at_ends});

    double unexplained = 0;
    for (const auto& [doppler, power] : prior.lines)
        unexplained += power * std::norm(at_ends(1, doppler) - at_ends(0, doppler));
    for (size_t symbol = 0; symbol < inner; ++symbol) {
        std::vector<Sample> start(d_symbols), end(d_symbols);
        for (size_t mode = 0; mode < basis.powers.size(); ++mode) {
            const float gain = basis.powers[mode] / (basis.powers[mode] + typical_noise);
            const Sample* ends = &basis.synthesis[2 * (mode * inner + symbol)];
            unexplained -= gain * basis.powers[mode] * std::norm(ends[1] - ends[0]) / inner;
            for (size_t n = 0; n < d_symbols; ++n) {
                start[n] += gain * ends[0] * basis.analysis[mode * d_symbols + n];
                end[n] += gain * ends[1] * basis.analysis[mode * d_symbols + n];
            }
        }
        for (size_t a = 0; a < d_symbols; ++a)
            for (size_t b = 0; b < d_symbols; ++b) {
                const Planar form = d_forms[a * d_symbols + b];
                form.set(index, form[index] + std::conj(start[a]) * end[b]);
            }
    }
    return static_cast<float>(std::max(unexplained / 2, 0.0)) + least_turn_variance;
}

Span<const float> RotationCheck::penalties(Span<const Sample> observed, float noise,
                                           Span<const Sample> unfolded) {
    // One DMRS symbol shows no rotation, and so no alias.
    if (d_symbols == 1)
        return {};
    const size_t carriers = observed.size() / d_symbols;
    for (size_t a = 0; a < d_symbols; ++a) {
        for (size_t b = a; b < d_symbols; ++b) {
            const Sample sum = dot(&observed[a * carriers], &observed[b * carriers], carriers) -
                               (a == b ? noise * carriers : 0);
            d_covariance[b * d_symbols + a] = sum;
            d_covariance[a * d_symbols + b] = std::conj(sum);
        }
    }
    const Sample measured = unfolded[0] / unfolded[1].real();
    const float variance =
        std::max(1 / std::norm(measured) - 1, 0.0f) / (2 * d_independent_samples);
    correlate(d_forms[0], d_forms.stride(), d_covariance, d_predicted.data(), d_predicted.size());
    for (size_t index = 0; index < d_penalties.size(); ++index) {
        const float miss = std::arg(d_predicted[index] * std::conj(measured));
        const float nats = miss * miss / (2 * (variance + d_variances[index]));
        // The quadratic term lets a large error outweigh the DMRS, whose likelihood for a narrow
        // alias grows with the SNR.
        const float penalty = nats * (1 + nats / 2);
        d_penalties[index] = std::isfinite(penalty) ? penalty_weight * penalty : 0;
    }
    return d_penalties;
}

} // namespace gr::zakotfs::ofdm
