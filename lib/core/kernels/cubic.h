#pragma once

#include <array>

namespace gr::zakotfs {

/// Lagrange's weights of four equally spaced knots, at the fraction `u` from the second to the
/// third.
constexpr std::array<float, 4> cubic_weights(float u) {
    return {-u * (u - 1) * (u - 2) / 6, (u + 1) * (u - 1) * (u - 2) / 2, -(u + 1) * u * (u - 2) / 2,
            (u + 1) * u * (u - 1) / 6};
}

} // namespace gr::zakotfs
