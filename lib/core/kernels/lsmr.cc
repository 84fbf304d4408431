#include "core/kernels/lsmr.h"

#include "core/kernels/lane_kernels.h"
#include "core/kernels/vector_kernels.h"

#include <cmath>

namespace gr::zakotfs {

Lsmr::Lsmr(const BandMatrix& like)
    : d_size(like.size()), d_steps(round_up(d_size, lanes) / lanes), d_margin(like.reach()),
      d_entries((d_steps + d_margin) * like.count() * lane_value), d_mask(d_steps * lanes),
      d_vectors(rows * (d_steps + 2 * d_margin + 1) * lane_value) {
    const auto steps = static_cast<int>(d_steps), margin = static_cast<int>(d_margin);
    const auto size = static_cast<int>(d_size), floats = static_cast<int>(lane_value);
    for (int lane = 0; lane < static_cast<int>(lanes); ++lane) {
        d_starts[lane] = lane * d_steps;
        for (int step = -margin; step < steps + margin; ++step) {
            const int n = lane * steps + step, distance = std::max({0, -step, step - steps + 1});
            const bool exists = n >= 0 && n < size;
            if (distance == 0)
                d_mask[step * lanes + lane] = exists ? 1 : 0;
            if (exists && distance <= steps)
                continue;
            const auto source = static_cast<int>(wrapped(n, d_size));
            d_repeats.push_back(
                {distance, step * floats + lane, source % steps * floats + source / steps});
        }
    }
    std::sort(d_repeats.begin(), d_repeats.end(), [](const Repeat& first, const Repeat& second) {
        return first.distance < second.distance;
    });
}

float* Lsmr::at(Row row) const {
    return const_cast<float*>(
        &d_vectors[(row * (d_steps + 2 * d_margin + 1) + d_margin + 1) * lane_value]);
}

void Lsmr::pose(const BandMatrix& matrix, const Sample* observed) {
    const int first = matrix.first(), last = first + static_cast<int>(matrix.count()) - 1;
    const size_t before = std::max(last, 0), after = std::max(-first, 0);
    const size_t column = matrix.count() * lane_value;
    for (size_t i = 0; i < matrix.count(); ++i) {
        const Planar diagonal = matrix.diagonal(i) - before;
        float* entries = &d_entries[i * lane_value];
        gather_lanes(diagonal.re, d_starts.data(), before + d_steps + after, entries, column);
        gather_lanes(diagonal.im, d_starts.data(), before + d_steps + after, entries + lanes,
                     column);
    }
    d_band = {&d_entries[before * column], d_steps, first, matrix.count(), d_mask.data()};
    d_reach = std::max(before, after);

    const Planar planar{at(u), at(u) + d_steps * lanes};
    planar.clear(d_steps * lanes);
    split(observed, planar, d_size);
    gather_lanes(planar.re, d_starts.data(), d_steps, at(b), lane_value);
    gather_lanes(planar.im, d_starts.data(), d_steps, at(b) + lanes, lane_value);
    d_b_norm = std::sqrt(moments(observed, d_size).energy);
}

float Lsmr::multiply(bool adjoint, Row in, double gain, double keep, Row out) {
    float* values = at(in);
    continue_lanes(values, d_steps, std::min(d_reach, d_steps));
    for (const auto [distance, to, from] : d_repeats) {
        if (static_cast<size_t>(distance) > d_reach)
            break;
        values[to] = values[from];
        (values + lanes)[to] = (values + lanes)[from];
    }
    return apply_lanes(d_band, adjoint, values, static_cast<float>(gain), static_cast<float>(keep),
                       at(out));
}

int Lsmr::solve(float damping, int max_iterations, float tolerance) {
    for (const Row row : {v, h, h_bar, x})
        std::fill_n(at(row), d_steps * lane_value, 0.0F);
    const auto update = [&](const LsmrStep& step) {
        lsmr_update(step, at(v), at(h), at(h_bar), at(x), d_steps);
    };

    // u and v are stored with their norms beta and alpha left in, which saves two passes.
    std::copy_n(at(b), d_steps * lane_value, at(u));
    double beta = d_b_norm;
    double alpha = beta > 0 ? std::sqrt(multiply(true, u, 1 / beta, 0, v)) : 0;
    if (!(alpha > 0))
        return 0;
    update({0, 0, static_cast<float>(1 / alpha), 0});

    double zeta_bar = alpha * beta, alpha_bar = alpha, rho = 1, rho_bar = 1, c_bar = 1, s_bar = 0;
    int iterations = 0;
    while (iterations < max_iterations && std::abs(zeta_bar) > tolerance) {
        ++iterations;
        beta = std::sqrt(multiply(false, v, 1 / alpha, -alpha / beta, u));
        alpha = beta > 0 ? std::sqrt(multiply(true, u, 1 / beta, -beta / alpha, v)) : 0;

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
        update({static_cast<float>(theta_bar * rho / (last_rho * last_rho_bar)),
                static_cast<float>(zeta / (rho * rho_bar)),
                static_cast<float>(alpha > 0 ? 1 / alpha : 0), static_cast<float>(theta / rho)});
    }
    return iterations;
}

void Lsmr::solution(Sample* out) const {
    for (size_t lane = 0; lane < lanes; ++lane) {
        const float* value = at(x) + lane;
        const size_t end = std::min((lane + 1) * d_steps, d_size);
        for (size_t n = lane * d_steps; n < end; ++n, value += lane_value)
            out[n] = {value[0], value[lanes]};
    }
}

float Lsmr::misfit() {
    std::copy_n(at(b), d_steps * lane_value, at(u));
    return multiply(false, x, 1, -1, u);
}

} // namespace gr::zakotfs
