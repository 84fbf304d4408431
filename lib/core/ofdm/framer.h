#pragma once

#include "core/kernels/aligned.h"
#include "core/kernels/fft.h"
#include "core/ofdm/slot.h"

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
};

/// The samples of a slot to its cells (equation 5). There are no unfolded samples.
class Deframer final : public FrameDemodulator {
public:
    explicit Deframer(const Slot& slot);
    void demodulate(Span<const Sample> window, Span<Sample> grid, Span<Sample> unfolded) override;
    void demodulate_symbol(Span<const Sample> window, size_t symbol, Sample* cells);

private:
    Slot d_slot;
    Fft d_fft;
    AlignedVector<Sample> d_body;
    AlignedVector<Sample> d_bins;
};

} // namespace gr::zakotfs::ofdm
