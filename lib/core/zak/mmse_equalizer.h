#pragma once

#include "core/kernels/banded_solver.h"
#include "core/zak/channel_model.h"
#include "core/zak/folded_channel.h"

namespace gr::zakotfs {

/// The exact solution that damped LSMR converges to, by banded Cholesky, and with it the error
/// variance of each delay bin's symbols. The noise is whitened first, and a short frame is not
/// folded, so that its two overlapping ends count as separate observations.
class MmseEqualizer : public Equalizer {
public:
    /// A first pass may cut corners, since feedback redoes a frame that fails with care.
    enum class Care { first_pass, full };

    MmseEqualizer(std::shared_ptr<const ChannelModel> model, Care care);

    void equalize(const Observation& frame, Span<const Sample> taps, float noise,
                  const Equalized& out) override;
    /// With a prior for the symbols, which the result does not count.
    void equalize(const Observation& frame, Span<const Sample> taps, float noise,
                  const SymbolBeliefs& prior, const Equalized& out);

private:
    enum Row { residual, pilots, guess, matched, folded_matched, rows };

    Span<const Sample> whiten(const Observation& frame, Span<const Sample> taps);
    BinRange significant(int first, size_t count, float& noise) const;
    const BandMatrix& pose_unfolded(Span<const Sample> taps, float& noise);
    const BandMatrix& pose_folded(Span<const Sample> taps, float& noise);
    void set_prior(const SymbolBeliefs& prior, float floor);
    void place(const Sample* samples, Row row);
    void solve(const BandMatrix& channel, float noise);
    void finish(const SymbolBeliefs& prior, float noise, const Equalized& out);
    bool in_frequency() const;

    std::shared_ptr<const ChannelModel> d_model;
    Care d_care;
    float d_negligible = 0; ///< error energy, for each symbol, that this frame can bear
    std::vector<float> d_whitener;
    std::optional<FoldedChannel> d_folded;
    BandMatrix d_unfolded, d_gram;
    BandedSolver d_solver;
    PlanarRows d_vectors;
    AlignedVector<Sample> d_padded, d_white, d_white_taps, d_coefficients;
    AlignedVector<Sample> d_grid, d_samples;
    std::vector<float> d_energies;
    std::vector<float> d_period_mean;
    std::vector<float> d_row_variances; ///< of the prior, for each delay bin
    AlignedVector<float> d_prior_precision, d_precision;
};

} // namespace gr::zakotfs
