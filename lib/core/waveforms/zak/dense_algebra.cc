#include "core/waveforms/zak/dense_algebra.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

namespace gr::zakotfs {

Eigensystem eigensystem(const std::vector<double>& matrix, size_t size,
                        const std::vector<double>& metric) {
    const auto n = static_cast<Eigen::Index>(size);
    using Given = Eigen::Map<const Eigen::MatrixXd>;
    const Eigen::MatrixXd a = Given(matrix.data(), n, n);
    Eigen::MatrixXd b = Eigen::MatrixXd::Identity(n, n);
    if (!metric.empty())
        b = Given(metric.data(), n, n);
    const Eigen::GeneralizedSelfAdjointEigenSolver<Eigen::MatrixXd> solver(a, b);
    Eigensystem result;
    for (Eigen::Index i = n - 1; i >= 0; --i) {
        result.values.push_back(solver.eigenvalues()[i]);
        const double* vector = solver.eigenvectors().col(i).data();
        result.vectors.insert(result.vectors.end(), vector, vector + n);
    }
    return result;
}

std::vector<Sample> damped_inverse(const std::vector<Sample>& matrix, size_t rows, size_t columns,
                                   double damping) {
    const Eigen::MatrixXcd adjoint =
        Eigen::Map<const Eigen::MatrixXcf>(matrix.data(), static_cast<Eigen::Index>(rows),
                                           static_cast<Eigen::Index>(columns))
            .cast<std::complex<double>>()
            .adjoint();
    Eigen::MatrixXcd normal = adjoint.lazyProduct(adjoint.adjoint());
    normal.diagonal().array() += damping;
    const Eigen::MatrixXcd inverse = normal.ldlt().solve(adjoint);
    return {inverse.data(), inverse.data() + inverse.size()};
}

} // namespace gr::zakotfs
