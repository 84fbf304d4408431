#pragma once

#include "core/waveforms/ofdm/planes.h"

#include <vector>

namespace gr::zakotfs::ofdm {

/// A basis function over a grid: a Doppler mode down its rows times a delay mode along them.
struct ProductMode {
    size_t doppler;
    size_t delay;
};

/// Linear algebra in a basis f of such functions. Every sum over the grid is taken one axis at a
/// time, so a Gram matrix costs no more than a few small matrix products.
class ProductBasis {
public:
    ProductBasis(size_t most_dopplers, size_t rows, size_t most_delays, size_t columns);

    /// `modes` is sorted by delay, and must outlive its use. `dopplers` is Doppler modes x rows,
    /// and `delays` is delay modes x columns.
    void set(Span<const ProductMode> modes, Planes dopplers, Planes delays);

    /// out[i] = the sum over the grid of conj(f[i]) x values
    void analyse(Planes values, Planar out);
    /// out = the sum of coefficients[i] x f[i]
    void synthesize(Planar coefficients, Planes out);
    /// out[i, j] = the sum over the grid of weights x conj(f[i]) x f[j], for j <= i
    void gram(Planes weights, Planes out);
    /// The real part of out = the sum of f[i] x matrix[i, j] x conj(f[j]), for a Hermitian matrix.
    /// Of a covariance, that is the variance at each point of the grid.
    void quadratic_forms(Planes matrix, Planes out);

private:
    /// Along one axis, each mode or product of two, as a matrix and as its adjoint.
    struct Table {
        Table(size_t most, size_t points);
        void mirror();

        size_t count = 0;
        size_t points;
        PlaneMatrix values;  ///< count x points
        PlaneMatrix adjoint; ///< points x count
    };
    Planes workspace(PlaneMatrix& matrix, size_t columns) const;

    Span<const ProductMode> d_modes;
    Table d_dopplers;      ///< conjugated
    Table d_doppler_pairs; ///< conj(first) x second, for all pairs
    Table d_delays;
    Table d_delay_pairs; ///< first x conj(second), for second <= first
    PlaneMatrix d_half;  ///< rows x delay modes, or their pairs
    PlaneMatrix d_core;  ///< Doppler modes x delay modes, or the pairs of each
};

} // namespace gr::zakotfs::ofdm
