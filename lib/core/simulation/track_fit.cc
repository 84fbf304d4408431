#include "core/simulation/track_fit.h"

#include "core/require.h"

#include <Eigen/Cholesky>

#include <numeric>

namespace gr::zakotfs {

const TrackFit::Basis& TrackFit::basis(double fastest) {
    for (const Basis& known : d_bases)
        if (known.fastest == fastest)
            return known;
    require(fastest * d_duration <= most_cycles,
            "a fading path may have at most 128 Doppler cycles in a frame; lower the "
            "Doppler, or shorten the frame");
    // With Chebyshev's nodes as shifts, the error falls as the Bessel function J_count(angle).
    const double angle = pi * fastest * d_duration;
    const auto count = static_cast<Eigen::Index>(std::ceil(angle + 4 * std::cbrt(angle) + 1));
    const Eigen::Index points = 2 * count + 1;
    Basis made{fastest, {}, {}};
    Eigen::MatrixXd cosines(count, points), sines(count, points);
    for (Eigen::Index k = 0; k < count; ++k) {
        made.shifts.push_back(fastest * std::cos(pi * (k + 0.5) / count));
        for (Eigen::Index n = 0; n < points; ++n) {
            const auto turn = turned_by(made.shifts[k] * d_duration * (0.5 - n / (points - 1.0)));
            cosines(k, n) = turn.real();
            sines(k, n) = turn.imag();
        }
    }
    // With time counted from the window's middle, the normal equations are real. The ridge term
    // keeps the gains small.
    Eigen::MatrixXd gram = cosines.lazyProduct(cosines.transpose());
    gram += sines.lazyProduct(sines.transpose());
    gram.diagonal().array() += 1e-10 * points;
    const Eigen::LDLT<Eigen::MatrixXd> solver(gram);
    cosines = solver.solve(cosines).eval();
    sines = solver.solve(sines).eval();
    for (Eigen::Index k = 0; k < count; ++k)
        for (Eigen::Index n = 0; n < points; ++n)
            made.weights.emplace_back(cosines(k, n), sines(k, n));
    return d_bases.emplace_back(std::move(made));
}

void TrackFit::fit(const DrawnPaths& drawn, std::vector<Path>& paths) {
    paths.clear();
    for (size_t i = 0; i < drawn.paths.size(); ++i) {
        const Path& path = drawn.paths[i];
        const GainTrack* track = drawn.track(i);
        if (!track) {
            paths.push_back(path);
            continue;
        }
        const Basis& fitted = basis(track->fastest());
        const size_t points = fitted.weights.size() / fitted.shifts.size();
        const double first = d_start - path.delay, middle = first + d_duration / 2;
        d_points.resize(points);
        track->sample(first, d_duration / (points - 1), d_points);
        for (size_t k = 0; k < fitted.shifts.size(); ++k) {
            const auto gain = std::inner_product(d_points.begin(), d_points.end(),
                                                 &fitted.weights[k * points], std::complex(0.0));
            paths.push_back({path.gain * gain * turned_by(-fitted.shifts[k] * middle), path.delay,
                             fitted.shifts[k]});
        }
    }
}

} // namespace gr::zakotfs
