#pragma once

#include "core/kernels/aligned.h"
#include "core/kernels/fft.h"
#include "core/waveforms/ofdm/slot.h"

namespace gr::zakotfs::ofdm {

/// The inverse discrete frequency Zak transform (arXiv 2508.03906) on each OFDM symbol's data.
///
/// The M x N grid x[k, l], delay-major, becomes the M N cells
/// s[i] = sum over k of x[k, i mod N] exp(-j 2 pi i k / (M N)) / sqrt(M).
/// Doppler bin l thus spreads over the comb of cells l, l + N, ... and over no other.
class ZakPrecoder {
public:
    /// Each symbol takes as M the largest divisor of its data cells that is not above `delay_bins`.
    ZakPrecoder(const Slot& slot, size_t delay_bins);

    void precode(Span<const Sample> symbols, Span<Sample> cells);
    /// Gives each cell the mean variance of the symbols that it carries.
    void spread_variances(Span<const float> symbols, Span<float> cells) const;
    /// Joint MMSE over each comb, made unbiased. `cells` are equalized one by one.
    /// Without a `prior`, symbols have mean 0 and variance 1.
    void decode(const Equalized& cells, const SymbolBeliefs* prior, const Equalized& out);

private:
    struct Grid {
        Grid(size_t cells, size_t most_delay_bins);
        size_t size() const { return delay_bins * doppler_bins; }
        size_t delay_bins;
        size_t doppler_bins;
        std::vector<Sample> twist;
        Fft forward;
        Fft inverse;
    };
    const Grid& grid_for(bool has_dmrs) const { return has_dmrs ? d_beside_dmrs : d_full; }
    void precode(const Grid& grid, const Sample* symbols); ///< into `d_cells`
    void weigh(const Grid& grid, size_t first, const Equalized& cells, const SymbolBeliefs* prior);
    void combine(const Grid& grid, size_t first, const SymbolBeliefs* prior, const Equalized& out);

    Grid d_full;
    Grid d_beside_dmrs;
    std::vector<bool> d_has_dmrs;
    AlignedVector<Sample> d_twisted;
    AlignedVector<Sample> d_cells;
    std::vector<float> d_prior_variances; ///< of each comb
    std::vector<float> d_precisions;      ///< likewise
    std::vector<float> d_errors;          ///< likewise
};

} // namespace gr::zakotfs::ofdm
