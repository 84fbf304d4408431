#include "core/waveforms/ofdm/eigenbasis.h"

#include <Eigen/Eigenvalues>

#include <cmath>

namespace gr::zakotfs::ofdm {
namespace {

/// Of a mode, over the power of all observed points.
constexpr double weakest_mode = 1e-6;

/// Points x lines, so that the covariance of the points is this times its adjoint.
Eigen::MatrixXcd covariance_root(const Prior& prior, const Response& response) {
    Eigen::MatrixXcd root(response.points, prior.lines.size());
    for (size_t line = 0; line < prior.lines.size(); ++line)
        for (size_t point = 0; point < response.points; ++point)
            root(point, line) =
                std::sqrt(prior.lines[line].power) * response.at(point, prior.lines[line].place);
    return root;
}

void append(const Eigen::VectorXcd& values, std::vector<Sample>& out) {
    for (const auto value : values)
        out.emplace_back(value);
}

template <int most>
void rotate_within(Span<const float> powers, Planes overlap, float* new_powers, Planes to_analysis,
                   Planes to_synthesis) {
    using Square =
        Eigen::Matrix<std::complex<double>, Eigen::Dynamic, Eigen::Dynamic, 0, most, most>;
    const size_t rank = powers.size();
    Square gram(rank, rank);
    for (size_t row = 0; row < rank; ++row)
        for (size_t column = 0; column < rank; ++column)
            gram(row, column) = std::sqrt(powers[row] * powers[column]) * overlap.at(row)[column];
    const Eigen::SelfAdjointEigenSolver<Square> solver(gram);
    for (size_t mode = 0; mode < rank; ++mode) {
        new_powers[mode] = std::max(solver.eigenvalues()[mode], 1e-12);
        for (size_t old = 0; old < rank; ++old) {
            const Sample share = Sample(solver.eigenvectors()(old, mode)) *
                                 std::sqrt(powers[old] / new_powers[mode]);
            to_analysis.at(mode).set(old, std::conj(share));
            to_synthesis.at(old).set(mode, share);
        }
    }
}

} // namespace

Eigenbasis eigenbasis(const Prior& prior, const Response& observed, const Response& wanted) {
    const Eigen::MatrixXcd seen = covariance_root(prior, observed), adjoint = seen.adjoint();
    const Eigen::MatrixXcd unseen = covariance_root(prior, wanted);
    // Both Gram matrices have the same eigenvalues, so the smaller serves.
    const bool over_points = seen.rows() <= seen.cols();
    const Eigen::MatrixXcd gram =
        over_points ? seen.lazyProduct(adjoint) : adjoint.lazyProduct(seen);
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXcd> solver(gram);

    Eigenbasis basis;
    for (Eigen::Index mode = gram.rows() - 1; mode >= 0; --mode) {
        const double power = solver.eigenvalues()[mode];
        if (!basis.powers.empty() && power < weakest_mode * observed.points)
            break;
        const double scale = 1 / std::sqrt(power);
        Eigen::VectorXcd over_lines = solver.eigenvectors().col(mode);
        if (over_points)
            over_lines = scale * adjoint.lazyProduct(over_lines).eval();
        basis.powers.push_back(power);
        append(scale * seen.lazyProduct(over_lines).conjugate(), basis.analysis);
        append(scale * unseen.lazyProduct(over_lines), basis.synthesis);
    }
    return basis;
}

void rotate_modes(Span<const float> powers, Planes overlap, float* new_powers, Planes to_analysis,
                  Planes to_synthesis) {
    // One slot has 14 modes at most. Only a long frame on a fast channel needs the heap.
    constexpr int on_stack = 20;
    const auto rotate =
        powers.size() <= on_stack ? rotate_within<on_stack> : rotate_within<Eigen::Dynamic>;
    rotate(powers, overlap, new_powers, to_analysis, to_synthesis);
}

} // namespace gr::zakotfs::ofdm
