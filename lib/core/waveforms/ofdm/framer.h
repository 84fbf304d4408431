#pragma once

#include "core/kernels/aligned.h"
#include "core/kernels/fft.h"
#include "core/waveforms/ofdm/slot.h"

namespace gr::zakotfs::ofdm {

/// Data symbols and DMRS to the samples of a slot (arXiv 2601.15602, equation 4).
class Framer final : public FrameModulator {
public:
    explicit Framer(const Slot& slot);
    void modulate(Span<const Sample> symbols, Span<Sample> window) override;

private:
    Slot d_slot;
    Fft d_fft;
    AlignedVector<Sample> d_cells;
    AlignedVector<Sample> d_bins;
    AlignedVector<Sample> d_body;
    std::vector<Sample> d_tail; ///< the last symbol's cyclic extension, fading out
};

/// Symbols at each end of a slot that lie outside the DMRS, however many those are.
inline constexpr size_t outer_symbols = 2;

/// Samples of a prefix that are compared with its symbol's end. The synchronizer puts the first
/// path a quarter of the way in, and the previous symbol rings on a little past that.
inline size_t matched_prefix(const Slot& slot) { return slot.layout().max_delay * 5 / 8 + 1; }

struct PrefixMatch {
    Sample correlation; ///< mean of conj(prefix) x the sample one FFT later
    float power;        ///< mean of both
};

/// The samples of a slot to its cells (equation 5). Its `unfolded` output holds no samples, but
/// the correlation and the power of the inner symbols' PrefixMatch.
class Deframer final : public FrameDemodulator {
public:
    explicit Deframer(const Slot& slot);
    void demodulate(Span<const Sample> window, Span<Sample> grid, Span<Sample> unfolded) override;
    void demodulate_symbol(Span<const Sample> window, size_t symbol, Sample* cells);
    /// Over all symbols but `skipped` at each end. Other users' sub-carriers are filtered out, if
    /// the symbol that was demodulated last shows any.
    PrefixMatch match_prefixes(Span<const Sample> window, size_t skipped);

private:
    void transform(Span<const Sample> window, size_t symbol);
    Span<Sample> foreign_bins();
    bool has_neighbours(const PrefixMatch& plain);
    PrefixMatch match(Span<const Sample> window, size_t skipped, bool own_band_only);

    Slot d_slot;
    Fft d_fft;
    Fft d_inverse;
    AlignedVector<Sample> d_body;
    AlignedVector<Sample> d_bins;
};

} // namespace gr::zakotfs::ofdm
