#pragma once

#include "core/kernels/antennas.h"
#include "core/kernels/piecewise_lsmr.h"
#include "core/waveforms/zak/blockwise_equalizer.h"
#include "core/waveforms/zak/folded_channel.h"

namespace gr::zakotfs {

/// The article's equalizer: all data symbols at once by LSMR, damped by the noise so that it
/// converges to the MMSE solution. Every cell that was not read as pilot is an observation, on
/// every antenna.
class LsmrEqualizer : public Equalizer {
public:
    explicit LsmrEqualizer(std::shared_ptr<const ZakFrame> frame);
    void equalize(const Observation& frame, Span<const Sample> taps, float noise,
                  const Equalized& out) override;

private:
    BinRange above_floor(Span<const Sample> taps, BinRange dopplers, float noise);
    std::pair<BinRange, BinRange> extent(Span<const Sample> taps, float noise);
    void observe(const Observation& frame, const LiveAntennas& live, Span<const Sample> taps,
                 BinRange dopplers, float noise);
    void pose(float scale, size_t place);
    void add_gains(const BandMatrix& matrix);
    float mean_error(float damping_squared) const;

    std::shared_ptr<const ZakFrame> d_frame;
    FoldedChannel d_channel;
    std::vector<BandMatrix> d_matrices; ///< one for each antenna
    PiecewiseLsmr d_lsmr;
    std::optional<BlockwiseEqualizer> d_blockwise; ///< makes the warm start of wide links
    AlignedVector<Sample> d_start;
    PlanarRows d_masks;            ///< re: 1 in the columns of data; im: 1 in the rows observed
    PlanarRows d_pilot;            ///< the pilot in the channel's domain, and room for a product
    size_t d_rows;                 ///< observed
    size_t d_unknowns;             ///< solved for
    std::vector<float> d_gains;    ///< |H(t, f)|^2 on a coarse grid
    std::vector<float> d_energies; ///< of each Doppler bin's taps
    PlanarRows d_tones;
    AlignedVector<Sample> d_observed;
    AlignedVector<Sample> d_samples;
    AlignedVector<Sample> d_grid;
};

} // namespace gr::zakotfs
