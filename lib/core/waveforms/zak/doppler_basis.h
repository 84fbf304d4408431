#pragma once

#include "core/kernels/planar.h"
#include "core/waveforms/zak/priors.h"

namespace gr::zakotfs {

/// A basis expansion model of a delay tap's gain over a frame (the Karhunen-Loeve basis of the
/// Doppler prior). Under the prior, the coefficients are independent and of variance 1.
///
/// A short frame has the few leading eigenfunctions of the prior, over the whole unfolded window,
/// with one column for each unfolded sample. A long frame would need too many of those, and its
/// ends matter little: it has the Doppler taps themselves, over the M N folded samples.
class DopplerBasis {
public:
    DopplerBasis(std::shared_ptr<const ZakFrame> frame, const EffectiveChannel& channel,
                 Timing timing);

    bool folded() const { return d_folded; }
    size_t size() const { return d_energies.size(); }
    size_t columns() const { return d_columns; }
    /// Coefficients from one delay to the next, with their padding.
    size_t pitch() const { return round_up(size(), lanes); }
    /// Each function's mean square over the frame. They add up to 1.
    const std::vector<float>& energies() const { return d_energies; }
    /// Function j at a column of an unfolded frame, the time window included.
    float at(size_t j, size_t column) const { return d_functions[j * d_stride + column]; }
    /// Each function without the window, at `count` pulses, in rows padded to whole vectors.
    AlignedVector<float> sampled(ptrdiff_t first, size_t spacing, size_t count) const;

    /// `scratch` holds two columns' worth of samples.
    void synthesize(const Sample* coefficients, Planar track, Sample* scratch) const;
    /// The adjoint of `synthesize`.
    void analyse(Planar values, Sample* coefficients, Sample* scratch) const;

    /// Between coefficients, `pitch` for each of the frame's tap delays, and h_eff.
    /// `scratch` holds one row of taps and a vector more.
    void to_taps(const Sample* coefficients, Span<Sample> taps, Sample* scratch) const;
    /// The coefficients of one delay. Unfolded frames only.
    void from_taps(Span<const Sample> taps, int delay, Sample* coefficients) const;

private:
    void use_doppler_taps();
    void use_eigenfunctions();
    double correlation(double frames) const;
    void relate_to_taps(const EffectiveChannel& channel);

    std::shared_ptr<const ZakFrame> d_frame;
    std::vector<DopplerBand> d_prior;
    bool d_folded;
    size_t d_columns;
    size_t d_stride;
    std::vector<float> d_energies;
    std::vector<double> d_times;   ///< Nystrom's sample instants, in frames
    std::vector<double> d_weights; ///< of those instants, for each function
    AlignedVector<float> d_functions;
    // Conjugated, for `correlate`: one row for each delay and each coefficient, or Doppler tap.
    PlanarRows d_to_taps, d_from_taps;
    BinRange d_dopplers;
    Fft d_forward, d_inverse;
};

} // namespace gr::zakotfs
