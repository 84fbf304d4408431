#pragma once

#include "core/kernels/antennas.h"
#include "core/kernels/banded_solver.h"
#include "core/waveforms/frugal_equalizer.h"
#include "core/waveforms/zak/blockwise_equalizer.h"
#include "core/waveforms/zak/channel_model.h"
#include "core/waveforms/zak/folded_channel.h"

namespace gr::zakotfs {

/// The linear MMSE equalizer of the `best` receiver, by banded Cholesky factorization, which also
/// gives the error variances. The noise is whitened first. A short frame is not folded, so its two
/// overlapping ends count as separate observations, as the antennas do.
class MmseEqualizer : public FrugalEqualizer {
public:
    /// Where the equalizer stands in the receiver, which sets how exactly it solves.
    enum class Pass {
        first,    ///< may take shortcuts, since feedback redoes a frame that fails
        only,     ///< of a receiver without feedback
        feedback, ///< has a prior for the symbols
    };

    MmseEqualizer(std::shared_ptr<const ChannelModel> model, Pass pass);

    void equalize(const Observation& frame, Span<const Sample> taps, float noise,
                  const Equalized& out) override;
    /// With a prior for the symbols. The result is extrinsic: it excludes each symbol's own prior.
    void equalize(const Observation& frame, Span<const Sample> taps, float noise,
                  const SymbolBeliefs& prior, const Equalized& out);

private:
    bool equalize_blockwise(const Observation& frame, Span<const Sample> taps, float noise,
                            const Equalized& out);
    Span<const Sample> whiten(const Observation& frame, Span<const Sample> taps, float noise,
                              size_t place);
    float spare_noise(float power, float noise) const;
    void add_energies(Span<const Sample> taps, float weight);
    BinRange significant(float& dropped) const;
    void pose(Span<const Sample> taps, BinRange band, size_t place);
    float negligible(float power, float noise) const;
    void set_prior(const SymbolBeliefs& prior, float floor);
    size_t overlap(BinRange band, float noise) const;
    void finish(const SymbolBeliefs& prior, float noise, const Equalized& out);
    bool in_frequency() const;

    std::shared_ptr<const ChannelModel> d_model;
    Pass d_pass;
    float d_negligible = 0; ///< error energy for each symbol that this frame may be given
    std::vector<float> d_whitener;
    bool d_mildly_coloured;
    BandedSolver d_solver;
    std::optional<FoldedChannel> d_folded;
    std::optional<BlockwiseEqualizer> d_blockwise; ///< the cheaper solver of wide links
    AlignedVector<float> d_knot_functions;         ///< the Doppler basis at the solver's knots
    AlignedVector<Sample> d_padded, d_white, d_white_taps, d_coefficients;
    AlignedVector<Sample> d_grid, d_samples;
    std::vector<float> d_energies;      ///< of each diagonal that the solver could be given
    std::vector<float> d_row_variances; ///< of the prior, for each delay bin
    std::vector<float> d_row_precisions;
    bool d_holds_prior = true; ///< whether the solver's prior is other than the pilots alone
};

} // namespace gr::zakotfs
