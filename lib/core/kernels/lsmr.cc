#include "core/kernels/lsmr.h"

#include "core/kernels/lane_kernels.h"
#include "core/kernels/vector_kernels.h"

#include <cmath>
#include <utility>

namespace gr::zakotfs {

Lsmr::Lsmr(const BandMatrix& like, size_t most_stacked)
    : d_size(like.size()), d_steps(round_up(d_size, lanes) / lanes), d_margin(like.reach()),
      d_entries(most_stacked * d_steps * like.count() * lane_value), d_mask(d_steps * lanes),
      d_vectors((rows + 2 * (most_stacked - 1)) * (d_steps + 2 * d_margin + 1) * lane_value),
      d_knots(((d_steps + 2 * round_up(d_margin, lanes)) / lanes + 3) * lane_value) {
    const auto steps = static_cast<int>(d_steps), margin = static_cast<int>(d_margin);
    const auto size = static_cast<int>(d_size), floats = static_cast<int>(lane_value);
    for (int lane = 0; lane < static_cast<int>(lanes); ++lane) {
        d_starts[lane] = lane * steps;
        d_sample_starts[lane] = 2 * d_starts[lane];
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

float* Lsmr::at(Row row, size_t matrix) const {
    return const_cast<float*>(
        &d_vectors[((row + 2 * matrix) * (d_steps + 2 * d_margin + 1) + d_margin + 1) *
                   lane_value]);
}

LaneBand Lsmr::band_of(size_t matrix) const {
    LaneBand band = d_band;
    band.entries += matrix * d_steps * band.count * lane_value;
    return band;
}

/// Overwrites u, unless the values fill the lanes exactly.
void Lsmr::to_lanes(const Sample* values, float* out) {
    if (d_size < d_steps * lanes) {
        auto* padded = reinterpret_cast<Sample*>(at(u));
        std::fill(std::copy_n(values, d_size, padded), padded + d_steps * lanes, Sample());
        values = padded;
    }
    gather_lanes(floats(values), d_sample_starts.data(), 2 * d_steps, out, lanes);
}

void Lsmr::interpolate(const BandMatrix& knots, size_t first_knot, float* entries) {
    const size_t count = knots.count(), lead = round_up(d_margin, lanes);
    for (size_t i = 0; i < count; ++i) {
        const Planar diagonal = knots.diagonal(count - 1 - i);
        for (size_t lane = 0; lane < lanes; ++lane) {
            const auto column = d_starts[lane] - static_cast<ptrdiff_t>(lead);
            size_t knot = wrapped(
                static_cast<ptrdiff_t>(first_knot) + column / ptrdiff_t{lanes} - 1, knots.size());
            for (size_t n = lane; n < d_knots.size(); n += lane_value) {
                d_knots[n] = diagonal.re[knot];
                d_knots[n + lanes] = diagonal.im[knot];
                knot = knot + 1 == knots.size() ? 0 : knot + 1;
            }
        }
        interpolate_lanes(d_knots.data(), lead + i - knots.last(), d_steps,
                          entries + i * lane_value, count * lane_value);
    }
}

void Lsmr::drop_rows(size_t head, size_t tail) {
    const size_t row_floats = d_band.count * lane_value;
    for (size_t matrix = 0; matrix < d_stacked; ++matrix)
        for (size_t n = 0; n < head + tail; ++n) {
            const size_t row = (d_size - tail + n) % d_size;
            float* entries = &d_entries[(matrix * d_steps + row % d_steps) * row_floats];
            for (size_t part = row / d_steps; part < row_floats; part += lanes)
                entries[part] = 0;
        }
}

void Lsmr::pose(Span<const BandMatrix> stack, const Sample* observed,
                std::optional<size_t> first_knot) {
    const int first = stack[0].first(), last = stack[0].last();
    const size_t row = stack[0].count() * lane_value;
    d_stacked = stack.size();
    for (size_t matrix = 0; matrix < d_stacked; ++matrix) {
        if (first_knot)
            interpolate(stack[matrix], *first_knot, &d_entries[matrix * d_steps * row]);
        for (int i = 0; !first_knot && i <= last - first; ++i) {
            const Planar diagonal = stack[matrix].diagonal(last - first - i) - (last - i);
            float* entries = &d_entries[matrix * d_steps * row + i * lane_value];
            gather_lanes(diagonal.re, d_starts.data(), d_steps, entries, row);
            gather_lanes(diagonal.im, d_starts.data(), d_steps, entries + lanes, row);
        }
        to_lanes(observed + matrix * d_size, at(b, matrix));
    }
    d_band = {d_entries.data(), d_steps, last, stack[0].count(), d_mask.data()};
    d_reach = std::max(last, -first);
    d_b_norm = std::sqrt(moments(observed, d_stacked * d_size).energy);
}

template <class Visit>
void Lsmr::for_each_repeat(float* values, const Visit& visit) const {
    for (const auto [distance, to, from] : d_repeats) {
        if (static_cast<size_t>(distance) > d_reach)
            break;
        visit(values[to], values[from]);
        visit((values + lanes)[to], (values + lanes)[from]);
    }
}

float* Lsmr::continued(Row row) {
    continue_lanes(at(row), d_steps, std::min(d_reach, d_steps));
    for_each_repeat(at(row), [](float& repeat, float& original) { repeat = original; });
    return at(row);
}

/// u = gain A in + keep u, unless `in` is null, and w = A^H u. Returns the energy of u.
float Lsmr::sweep(const float* in, double gain, double keep) {
    const auto floats = static_cast<ptrdiff_t>(lane_value);
    const auto reach = static_cast<ptrdiff_t>(d_reach), steps = static_cast<ptrdiff_t>(d_steps);
    const ptrdiff_t first_set = static_cast<ptrdiff_t>(d_band.count) - 1 - d_band.last;
    float* const product = at(w);
    float energy = 0;
    for (size_t matrix = 0; matrix < d_stacked; ++matrix) {
        float* const own = matrix == 0 ? product : at(further_w);
        std::fill(own - reach * floats, own + first_set * floats, 0.0F);
        std::fill(own + (first_set + steps) * floats, own + (steps + reach) * floats, 0.0F);
        energy += sweep_lanes(band_of(matrix), in, static_cast<float>(gain),
                              static_cast<float>(keep), at(u, matrix), own);
        constexpr float one = 1;
        if (matrix > 0)
            filter(own - reach * floats, 1, {&one, 1}, product - reach * floats,
                   (steps + 2 * reach) * floats, true);
    }
    for_each_repeat(
        product, [](float& repeat, float& original) { original += std::exchange(repeat, 0.0F); });
    collect_lanes(product, d_steps, std::min(d_reach, d_steps));
    if (d_lower_block > 0)
        energy += sweep_identity(d_band, d_lower_block, in, static_cast<float>(gain),
                                 static_cast<float>(keep), at(lower_u), product);
    return energy;
}

int Lsmr::solve(float damping, int max_iterations, float tolerance, const Sample* start) {
    for (const Row row : {v, h, h_bar, start ? lower_u : x})
        std::fill_n(at(row), d_steps * lane_value, 0.0F);
    // LSMR's own damping pulls towards the point that it starts from. A warm start therefore
    // solves the equivalent undamped problem [A; damping I] x = [b; 0].
    d_lower_block = start ? std::exchange(damping, 0.0F) : 0;
    if (start)
        to_lanes(start, at(x));
    // An iteration's updates wait for the next one's pass over the vectors.
    LsmrStep pending{};
    const auto next_v = [&](double gain, double keep) {
        return std::sqrt(lsmr_update(d_band, pending, {at(v), at(h), at(h_bar), at(x)}, at(w),
                                     static_cast<float>(gain), static_cast<float>(keep)));
    };

    // u and v are stored with their norms beta and alpha left in, which saves two passes.
    for (size_t matrix = 0; matrix < d_stacked; ++matrix)
        std::copy_n(at(b, matrix), d_steps * lane_value, at(u, matrix));
    double beta = start ? std::sqrt(sweep(continued(x), -1, 1)) : d_b_norm;
    if (!(beta > 0))
        return 0;
    if (!start)
        sweep(nullptr, 0, 1);
    double alpha = next_v(1 / beta, 0);
    if (!(alpha > 0))
        return 0;
    pending = {0, 0, static_cast<float>(1 / alpha), 0};

    double zeta_bar = alpha * beta, alpha_bar = alpha, rho = 1, rho_bar = 1, c_bar = 1, s_bar = 0;
    int iterations = 0;
    while (iterations < max_iterations && std::abs(zeta_bar) > tolerance) {
        ++iterations;
        beta = std::sqrt(sweep(continued(v), 1 / alpha, -alpha / beta));
        alpha = next_v(beta > 0 ? 1 / beta : 0, -beta / alpha);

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
        pending = {static_cast<float>(theta_bar * rho / (last_rho * last_rho_bar)),
                   static_cast<float>(zeta / (rho * rho_bar)),
                   static_cast<float>(alpha > 0 ? 1 / alpha : 0), static_cast<float>(theta / rho)};
    }
    next_v(0, 0);
    return iterations;
}

void Lsmr::solution(Sample* out) {
    scatter_lanes(at(x), lanes, d_sample_starts.data(), 2 * d_steps, at(u));
    std::copy_n(reinterpret_cast<const Sample*>(at(u)), d_size, out);
}

float Lsmr::misfit() {
    const float* solved = continued(x);
    float sum = 0;
    for (size_t matrix = 0; matrix < d_stacked; ++matrix) {
        std::copy_n(at(b, matrix), d_steps * lane_value, at(u));
        sum += sweep_lanes(band_of(matrix), solved, 1, -1, at(u), nullptr);
    }
    return sum;
}

} // namespace gr::zakotfs
