#pragma once

#include <gnuradio/zakotfs/core/types.h>

/// The loops behind qam.h, which checks their arguments.
namespace gr::zakotfs::nr::qam_kernels {

void demap(Span<const Sample> symbols, Span<const float> variances, int qm, float* llr);
void soft_symbols(const float* llr, int qm, Span<Sample> means, float* variances);
double summed_point_error(Span<const Sample> symbols, Span<const float> variances, int qm);

} // namespace gr::zakotfs::nr::qam_kernels
