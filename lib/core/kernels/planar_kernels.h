#pragma once

#include "core/kernels/planar.h"

namespace gr::zakotfs {

// These run on to a whole vector, so their arrays are rows of PlanarRows.

/// out[n] = sum over j of coefficients[j] basis[j stride + n], for a real basis.
void combine(const float* basis, size_t stride, Span<const Sample> coefficients, Planar out,
             size_t count);

/// The adjoint of `combine`: coefficients[j] = sum over n of basis[j stride + n] in[n].
void project(const float* basis, size_t stride, Planar in, size_t count, Span<Sample> coefficients);

/// out[n] += a[n] b[n].
void add_products(Planar a, Planar b, Planar out, size_t count);

/// out[n] = conj(a[n]) b[n].
void conjugate_products(Planar a, Planar b, Planar out, size_t count);

/// out[n] += gain in[n].
void add_scaled(Planar in, Sample gain, Planar out, size_t count);

} // namespace gr::zakotfs
