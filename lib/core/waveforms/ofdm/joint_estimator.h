#pragma once

#include "core/waveforms/ofdm/line_basis.h"
#include "core/waveforms/ofdm/precise_kernels.h"
#include "core/waveforms/ofdm/product_basis.h"
#include "core/waveforms/ofdm/scattering_function.h"

namespace gr::zakotfs::ofdm {

/// The linear MMSE estimate of a slot's gains and slopes from all of its cells at once.
///
/// The WienerFilter needs observations of one noise level, and a separable prior from a bank. Here
/// each cell has its own weight, and the prior is a ScatteringFunction that each estimate refines.
/// The price is a matrix inverse for each tile of carriers.
class JointEstimator {
public:
    /// Independent Gaussian observations. The rows are each symbol's gains and then each symbol's
    /// slopes, and the columns are the carriers.
    struct Observations {
        Planes weighted;  ///< the observed value times its precision
        Planes precision; ///< real
    };
    /// In the same shape.
    struct Estimate {
        Planes mean;
        Planes variance; ///< real
    };

    JointEstimator(const LinkConfig& link, const Slot& slot, Timing timing);

    const ScatteringFunction& prior() const { return d_prior; }
    /// Also takes one step of learning the `prior`.
    void estimate(const Observations& observed, ScatteringFunction::State prior,
                  const Estimate& out);

private:
    void choose_modes(Planes precision);
    void invert(Planes matrix);
    void invert_prior();
    void solve_tile(const Observations& observed);
    void write_tile(size_t skipped, const Estimate& out);
    void report_tile();
    Planes square(PlaneMatrix& matrix) const;

    size_t d_carriers;
    size_t d_symbols;
    size_t d_width; ///< carriers in a tile
    ScatteringFunction d_prior;
    LineBasis d_dopplers;
    LineBasis d_delays;
    std::vector<ProductMode> d_modes; ///< the unknowns are their coefficients
    float d_truncation = 0;           ///< a cell's power in the other modes
    ProductBasis d_on_cells;
    ProductBasis d_on_lines;

    // Modes x modes.
    PlaneMatrix d_prior_precision;
    PlaneMatrix d_covariance;
    PlaneMatrix d_product;
    PreciseMatrix d_inverse;

    PlaneMatrix d_vectors; ///< the modes' means, and a spare row
    PlaneMatrix d_values;  ///< over a tile's cells, or over the prior's grid
    PlaneMatrix d_powers;  ///< likewise
};

} // namespace gr::zakotfs::ofdm
