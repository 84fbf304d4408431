#include "core/ofdm/eigenbasis.h"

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

} // namespace gr::zakotfs::ofdm
