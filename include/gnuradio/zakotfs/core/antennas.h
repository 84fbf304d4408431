#pragma once

#include <cstddef>

namespace gr::zakotfs {

/// The largest number of receive antennas.
inline constexpr size_t most_antennas = 4;

} // namespace gr::zakotfs
