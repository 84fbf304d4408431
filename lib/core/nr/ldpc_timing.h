#pragma once

#include <cstddef>

namespace gr::zakotfs::nr {

/// Message bits per CPU second of the LDPC decoder alone, from 8-bit LLRs to packed bits, with
/// every one of `iterations` run. With `batch`, small codewords share the vectors.
double ldpc_throughput(int graph, size_t z, double rate, int iterations, double seconds,
                       bool batch);

} // namespace gr::zakotfs::nr
