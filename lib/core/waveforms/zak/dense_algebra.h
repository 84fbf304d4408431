#pragma once

#include <gnuradio/zakotfs/core/types.h>

#include <vector>

namespace gr::zakotfs {

// Small dense problems that are solved when a receiver is set up. Only this file's source includes
// Eigen, which is slow to compile.

struct Eigensystem {
    std::vector<double> values;  ///< largest first
    std::vector<double> vectors; ///< one after another
};

/// Of a symmetric matrix. With a `metric` B it solves A v = value B v, with v^T B v = 1.
Eigensystem eigensystem(const std::vector<double>& matrix, size_t size,
                        const std::vector<double>& metric = {});

/// (A^H A + damping I)^-1 A^H. Both matrices are stored column by column.
std::vector<Sample> damped_inverse(const std::vector<Sample>& matrix, size_t rows, size_t columns,
                                   double damping);

} // namespace gr::zakotfs
