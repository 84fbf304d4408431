#include "core/channel/amplifier.h"

#include "core/channel/windowed_sinc.h"
#include "core/kernels/vector_kernels.h"
#include "core/require.h"

#include <algorithm>
#include <cmath>

namespace gr::zakotfs {
namespace {

constexpr size_t amplifier_block = 1024;
constexpr double amplifier_attenuation_db = 60;
// The filters pass at least this fraction of the sample rate, so that spectral regrowth is kept
// even for a narrow signal.
constexpr double amplifier_least_passband = 0.85;

using Coefficients = std::array<double, PolynomialCurve::terms>;

// 3GPP R4-163314: output in dBm and phase in degrees against the input in dBm, highest power first.
constexpr Coefficients am_am_dbm = {7.9726e-12, 1.2771e-09, 8.2526e-08, 2.6615e-06, 3.9727e-05,
                                    2.7715e-05, -0.00711,   -0.079183,  0.82921,    27.3535};
constexpr Coefficients am_pm_deg = {9.8591e-11,  1.3544e-08, 7.297e-07, 1.8757e-05, 0.0001973,
                                    -0.00075352, -0.036477,  -0.27752,  -0.016672,  79.1553};
// Inputs in dBm. The fit is valid above the first. Its output peaks at the second, which is taken
// as saturation.
constexpr double linear_below_dbm = -35, peak_input_dbm = 3.72;

/// The coefficients of p(slope x + offset).
Coefficients substituted(const Coefficients& p, double slope, double offset) {
    Coefficients result{};
    for (const double term : p) {
        for (size_t k = 0; k + 1 < result.size(); ++k)
            result[k] = offset * result[k] + slope * result[k + 1];
        result.back() = offset * result.back() + term;
    }
    return result;
}

double value_at(const Coefficients& p, double x) { return substituted(p, 0, x).back(); }

PolynomialCurve nokia_curve() {
    const double gain_db = value_at(am_am_dbm, linear_below_dbm) - linear_below_dbm;
    const double saturation_dbm = value_at(am_am_dbm, peak_input_dbm) - gain_db;
    const double db_per_neper = 10 / std::log(10.0);
    const double centre_dbm = (linear_below_dbm + peak_input_dbm) / 2;

    Coefficients gain = am_am_dbm, turn = am_pm_deg;
    gain[gain.size() - 2] -= 1;
    gain.back() -= gain_db;
    turn.back() -= value_at(am_pm_deg, linear_below_dbm);
    gain = substituted(gain, db_per_neper, centre_dbm);
    turn = substituted(turn, db_per_neper, centre_dbm);

    PolynomialCurve curve{};
    curve.centre = static_cast<float>((centre_dbm - saturation_dbm) / db_per_neper);
    curve.reach = static_cast<float>((peak_input_dbm - centre_dbm) / db_per_neper);
    for (size_t k = 0; k < PolynomialCurve::terms; ++k) {
        curve.log_gain[k] = static_cast<float>(gain[k] / db_per_neper / 2);
        curve.cycles[k] = static_cast<float>(turn[k] / 360);
    }
    return curve;
}

size_t amplifier_filter_length(double passband) {
    const double length = WindowedSinc::length_for(passband, amplifier_attenuation_db);
    return round_up(static_cast<size_t>(std::ceil(length)), 2);
}

} // namespace

void amplify(AmplifierModel model, double saturation_power, float* real, float* imag,
             size_t count) {
    static const PolynomialCurve polynomial = nokia_curve();
    if (model == AmplifierModel::rapp)
        compress(real, imag, count, static_cast<float>(saturation_power));
    else
        bend(real, imag, count, static_cast<float>(saturation_power), polynomial);
}

Amplifier::Amplifier(double occupancy)
    : d_length(amplifier_filter_length(std::max(occupancy, amplifier_least_passband))),
      d_input(d_length) {
    const WindowedSinc sinc(d_length, std::max(occupancy, amplifier_least_passband));
    for (size_t phase = 0; phase < oversampling; ++phase) {
        for (size_t tap = 0; tap < d_length; ++tap) {
            const double time = d_length / 2.0 - 1 - tap + 1.0 * phase / oversampling;
            d_up[phase].push_back(static_cast<float>(sinc(time)));
        }
        d_down[phase].assign(d_up[phase].rbegin(), d_up[phase].rend());
        for (float& tap : d_down[phase])
            tap /= oversampling;
    }
}

void Amplifier::configure(const ChannelConfig& config) {
    require(config.backoff_db >= -100, "an amplifier's back-off must be -100 dB or more");
    d_model = config.amplifier;
    d_saturation = config.signal_power * std::pow(10.0, config.backoff_db / 10);
    if (is_linear()) {
        d_input.assign(d_length, Sample());
        return;
    }
    for (auto* pair : {&d_parts, &d_linear, &d_bent, &d_sum})
        for (auto& part : *pair)
            part.resize(amplifier_block + 2 * (d_length + lanes));
}

void Amplifier::process(Span<const Sample> in, std::vector<Sample>& out) {
    for (size_t n = 0; n < in.size(); n += amplifier_block) {
        const auto part = in.subspan(n, std::min(amplifier_block, in.size() - n));
        d_input.insert(d_input.end(), part.begin(), part.end());
        emit(out);
    }
}

void Amplifier::drain(std::vector<Sample>& out) {
    d_input.resize(d_input.size() + d_length);
    emit(out);
    d_input.resize(d_length);
}

void Amplifier::apply(Span<Sample> window) {
    if (is_linear())
        return;
    d_input.assign(d_length, Sample());
    d_window.clear();
    process(window, d_window);
    drain(d_window);
    std::copy(d_window.begin(), d_window.end(), window.begin());
}

/// Only the distortion passes through the filters, so the linear part stays exact at any frequency.
void Amplifier::emit(std::vector<Sample>& out) {
    if (held() <= d_length)
        return;
    const size_t count = held() - d_length;
    split(d_input.data(), {d_parts[0].data(), d_parts[1].data()}, d_input.size());
    for (size_t part = 0; part < 2; ++part)
        std::copy_n(&d_parts[part][d_length], count, d_sum[part].begin());
    for (size_t phase = 0; phase < oversampling; ++phase)
        add_distortion(phase, count);
    out.resize(out.size() + count);
    merge({d_sum[0].data(), d_sum[1].data()}, &out[out.size() - count], count);
    d_input.erase(d_input.begin(), d_input.begin() + static_cast<std::ptrdiff_t>(count));
}

/// Only whole vectors are filtered, so that a sample's rounding does not depend on its position.
void Amplifier::add_distortion(size_t phase, size_t count) {
    const size_t wide = round_up(count + d_length, lanes);
    for (size_t part = 0; part < 2; ++part) {
        filter(&d_parts[part][1], 1, d_up[phase], d_linear[part].data(), wide);
        std::copy_n(d_linear[part].begin(), wide, d_bent[part].begin());
    }
    amplify(d_model, d_saturation, d_bent[0].data(), d_bent[1].data(), wide);
    static constexpr std::array<float, 1> less = {-1};
    for (size_t part = 0; part < 2; ++part) {
        filter(d_linear[part].data(), 1, {less.data(), 1}, d_bent[part].data(), wide, true);
        filter(d_bent[part].data(), 1, d_down[phase], d_sum[part].data(), round_up(count, lanes),
               true);
    }
}

} // namespace gr::zakotfs
