#include "core/kernels/lsmr.h"

#include "core/kernels/band_kernels.h"
#include "core/kernels/vector_kernels.h"

#include <cmath>

namespace gr::zakotfs {

Lsmr::Lsmr(const BandMatrix& like) : d_vectors(rows, like.size(), like.reach()) {}

int Lsmr::solve(const BandMatrix& matrix, const Sample* b, float damping, int max_iterations,
                float tolerance) {
    const size_t size = matrix.size(), reach = matrix.reach();
    const PlanarRows& at = d_vectors;
    for (const Row row : {h, h_bar, x})
        at[row].clear(round_up(size, lanes));

    // u and v are stored with their norms beta and alpha left in, which saves two passes.
    split(b, at[u], size);
    double beta = std::sqrt(moments(b, size).energy);
    if (!(beta > 0))
        return 0;
    at.wrap(u, reach);
    double alpha = std::sqrt(apply_adjoint(matrix, at[u], 1 / beta, 0, at[v]));
    if (!(alpha > 0))
        return 0;
    lsmr_update({0, 0, static_cast<float>(1 / alpha), 0}, at[v], at[h], at[h_bar], at[x], size);

    double zeta_bar = alpha * beta, alpha_bar = alpha, rho = 1, rho_bar = 1, c_bar = 1, s_bar = 0;
    int iterations = 0;
    while (iterations < max_iterations && std::abs(zeta_bar) > tolerance) {
        ++iterations;
        at.wrap(v, reach);
        beta = std::sqrt(apply(matrix, at[v], 1 / alpha, -alpha / beta, at[u]));
        at.wrap(u, reach);
        alpha =
            beta > 0 ? std::sqrt(apply_adjoint(matrix, at[u], 1 / beta, -beta / alpha, at[v])) : 0;

        const double last_rho = rho, last_rho_bar = rho_bar;
        const double alpha_hat = std::sqrt(alpha_bar * alpha_bar + double{damping} * damping);
        rho = std::sqrt(alpha_hat * alpha_hat + beta * beta);
        const double theta = beta / rho * alpha, theta_bar = s_bar * rho;
        alpha_bar = alpha_hat / rho * alpha;
        rho_bar = std::sqrt(c_bar * rho * c_bar * rho + theta * theta);
        c_bar *= rho / rho_bar;
        s_bar = theta / rho_bar;
        const double zeta = c_bar * zeta_bar;
        zeta_bar *= -s_bar;
        const LsmrStep step{static_cast<float>(theta_bar * rho / (last_rho * last_rho_bar)),
                            static_cast<float>(zeta / (rho * rho_bar)),
                            static_cast<float>(alpha > 0 ? 1 / alpha : 0),
                            static_cast<float>(theta / rho)};
        lsmr_update(step, at[v], at[h], at[h_bar], at[x], size);
    }
    return iterations;
}

float Lsmr::misfit(const BandMatrix& matrix, const Sample* b) {
    split(b, d_vectors[u], matrix.size());
    d_vectors.wrap(x, matrix.reach());
    return apply(matrix, d_vectors[x], 1, -1, d_vectors[u]);
}

} // namespace gr::zakotfs
