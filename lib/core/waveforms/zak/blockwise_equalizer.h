#pragma once

#include "core/kernels/antennas.h"
#include "core/kernels/fft.h"
#include "core/kernels/planar.h"
#include "core/waveforms/zak/frame.h"

namespace gr::zakotfs {

/// MMSE equalization in the short-time Fourier domain, for links whose channel hardly changes over
/// many delay spreads. The frame is cut into overlapping blocks under a tapered window, each FFT
/// bin gets the one-tap MMSE weight of the channel at the block's centre, and the blocks are
/// windowed again and added (weighted overlap-add).
///
/// For each frame, call `set_channel` and `plan`, fill `samples` for each antenna, and `solve`.
class BlockwiseEqualizer {
public:
    enum class Overlap {
        /// Sine windows. They cancel the error that is linear in the channel's change, so the
        /// result is close to the exact MMSE solution at moderate SNR.
        half,
        quarter, ///< flat-topped windows, for two thirds of the work
    };
    /// Powers relative to that of the data. The channel's is the mean over the antennas.
    struct Levels {
        float channel = 0;
        float noise = 0;
    };

    /// Whether blocks can be both long against the delay spread and short against the fading.
    static bool suits(const ZakFrame& frame);

    /// `noise_correlation` is against the lag in delay bins; {1} is white noise.
    BlockwiseEqualizer(std::shared_ptr<const ZakFrame> frame,
                       const std::vector<double>& noise_correlation);

    /// Takes the taps of the `live` antennas that lie within `dopplers`.
    Levels set_channel(const Observation& frame, const LiveAntennas& live, Span<const Sample> taps,
                       BinRange dopplers, float noise);
    /// Picks the block length that suits the channel best. Returns the noise that would cost as
    /// much SINR as the approximation does, on the scale of `Levels`.
    float plan(Overlap overlap);
    /// The M N folded time samples of live antenna `place`. `solve` subtracts the pilots from them.
    Sample* samples(size_t place) { return &d_antennas[place].samples[d_margin]; }
    /// Returns the mean square error over the data's power.
    float solve();
    /// The M N time samples of the MMSE estimate, without the pilots.
    const Sample* solution() const { return &d_solution[d_margin]; }
    /// The unbiased data symbols and their variance, given what `solve` returned.
    void write(float error, const Equalized& out);

private:
    /// The tables of one block length. Windows and spectra hold each value twice, to weigh
    /// interleaved samples.
    struct Blocking {
        Blocking(const ZakFrame& frame, size_t length, Overlap overlap,
                 const std::vector<double>& correlation);

        Overlap overlap;
        size_t length;
        size_t taper; ///< samples that neighbouring blocks share
        size_t blocks;
        Fft forward, inverse;
        AlignedVector<float> analysis_window, synthesis_window, noise_spectrum;
        std::vector<Sample> phasors; ///< see `taps_at`; for the centre of each block
    };
    struct Antenna {
        PlanarRows taps;               ///< a row for each Doppler bin
        AlignedVector<Sample> samples; ///< with `d_margin` on each side
        float weight = 1;              ///< the first antenna's noise over this one's
    };

    float load_taps(Span<const Sample> taps, Antenna& antenna);
    void measure_spreads();
    const Sample* taps_at(const Antenna& antenna, const Sample* phasors);
    void remove_pilots(size_t place);
    float equalize_block(size_t block);

    std::shared_ptr<const ZakFrame> d_frame;
    float d_data_power;  ///< for each cell, averaged over the guard strips too
    Fft d_zak_transform; ///< without its scale
    std::vector<Blocking> d_blockings;
    size_t d_margin;
    std::vector<size_t> d_pilot_cells;
    std::vector<Sample> d_pilot_phasors;
    std::vector<Antenna> d_antennas;

    // Of the present frame.
    size_t d_live = 1;
    Levels d_levels;
    BinRange d_dopplers;
    float d_doppler_square = 0; ///< mean square shift, in radians a sample
    float d_delay_variance = 0; ///< in samples
    const Blocking* d_blocking = nullptr;
    float d_approximation = 0;
    size_t d_mean_tap = 0; ///< the mean delay, counted from the first tap
    std::vector<float> d_delay_profile, d_doppler_profile;

    AlignedVector<Sample> d_taps, d_response, d_block;
    AlignedVector<Sample> d_gains, d_spectra; ///< of one block, antenna after antenna
    AlignedVector<Sample> d_solution, d_grid;
};

} // namespace gr::zakotfs
