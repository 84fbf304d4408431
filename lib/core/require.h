#pragma once

#include <stdexcept>

namespace gr::zakotfs {

/// Refuses a bad argument. Python sees a ValueError with this message.
inline void require(bool condition, const char* message) {
    if (!condition)
        throw std::invalid_argument(message);
}

} // namespace gr::zakotfs
