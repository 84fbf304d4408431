#include "core/waveforms/ofdm/line_basis.h"

#include "core/kernels/vector_kernels.h"
#include "core/waveforms/ofdm/ofdm_kernels.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::zakotfs::ofdm {

LineBasis::LineBasis(const Prior& grid, const Response& response, size_t most_modes)
    : d_most_modes(std::min({most_modes, grid.lines.size(), response.points})),
      d_by_line(grid.lines.size(), response.points), d_by_point(response.points, grid.lines.size()),
      d_roots(grid.lines.size()), d_left(response.points), d_directions(d_most_modes * lines()),
      d_shapes(d_most_modes, points()), d_shares(d_most_modes, lines()), d_row(1, lines()) {
    d_energies.reserve(d_most_modes);
    for (size_t line = 0; line < lines(); ++line)
        for (size_t point = 0; point < points(); ++point) {
            const Sample value(response.at(point, grid.lines[line].place));
            d_by_line.at(line).set(point, value);
            d_by_point.at(point).set(line, std::conj(value));
        }
}

/// Gram-Schmidt. Each mode starts from the point that is explained least, and takes one step of
/// the power method towards the strongest eigenvector that remains.
float LineBasis::factor(Span<const float> powers, float least) {
    std::fill(d_left.begin(), d_left.end(), 0.0F);
    for (size_t line = 0; line < lines(); ++line) {
        d_roots[line] = std::sqrt(powers[line]);
        const Planar response = d_by_line.at(line);
        for (size_t point = 0; point < points(); ++point)
            d_left[point] += powers[line] * std::norm(response[point]);
    }
    const float total = std::reduce(d_left.begin(), d_left.end());
    d_energies.clear();
    for (float left = total; modes() < d_most_modes && left > least;) {
        const auto pivot = std::max_element(d_left.begin(), d_left.end()) - d_left.begin();
        const Planes shape = d_shapes.at(modes()), row = d_row.at();
        std::copy_n(d_by_point.at(pivot).re, lines(), row.re);
        std::copy_n(d_by_point.at(pivot).im, lines(), row.im);
        adopt_direction();
        multiply(shape, d_by_point.at(), row, 1, points(), lines());
        adopt_direction();
        float energy = 0;
        for (size_t point = 0; point < points(); ++point) {
            energy += std::norm(shape[point]);
            d_left[point] -= std::norm(shape[point]);
        }
        if (!(energy > 0))
            break;
        d_energies.push_back(energy);
        left -= energy;
    }
    return total;
}

/// Makes `d_row` the next mode's shares, orthonormal to those before, and sets that mode's shape.
void LineBasis::adopt_direction() {
    const size_t count = lines();
    const Planes row = d_row.at();
    Sample* direction = &d_directions[modes() * count];
    for (size_t line = 0; line < count; ++line)
        direction[line] = row[line] * d_roots[line];
    // In single precision, one sweep leaves a weak mode far from orthogonal to the strong ones.
    for (int sweep = 0; sweep < 2; ++sweep) {
        for (const Sample* earlier = d_directions.data(); earlier < direction; earlier += count)
            add_scaled(earlier, -dot(earlier, direction, count), direction, count);
        copy_scaled(direction, 1 / std::sqrt(moments(direction, count).energy), direction, count);
    }
    split(direction, d_shares.at(modes()), count);
    for (size_t line = 0; line < count; ++line)
        row.set(line, direction[line] * d_roots[line]);
    multiply(row, d_by_line.at(), d_shapes.at(modes()), 1, count, points());
}

} // namespace gr::zakotfs::ofdm
