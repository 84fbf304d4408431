#pragma once

#include <cstddef>

namespace gr::zakotfs {

/// Of a receiver.
inline constexpr size_t most_antennas = 4;

} // namespace gr::zakotfs
