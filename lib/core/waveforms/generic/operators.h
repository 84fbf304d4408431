#pragma once

#include "core/waveforms/generic/linear_frame.h"

namespace gr::zakotfs::generic {

using SharedFrame = std::shared_ptr<const LinearFrame>;

/// Between symbols, grid and chips, for one thread.
class Operators {
public:
    explicit Operators(SharedFrame frame);

    /// A s + p. Without `symbols` it is the pilot alone.
    void frame_chips(Span<const Sample> symbols, Sample* chips);
    /// A s.
    void data_chips(const Sample* symbols, Sample* chips);
    /// A^H x, on the data cells.
    void match(const Sample* chips, Sample* symbols);
    /// S x, on the whole grid.
    void analyse(const Sample* chips, Sample* grid);
    /// S^H g.
    void analyse_adjoint(const Sample* grid, Sample* chips);
    /// The same two on the data cells.
    void analyse_data(const Sample* chips, Sample* symbols);
    void analyse_data_adjoint(const Sample* symbols, Sample* chips);

private:
    void place(const Sample* symbols);
    void pick(Sample* symbols) const;

    SharedFrame d_frame;
    MapChain d_chain;
    AlignedVector<float> d_chip_gains, d_cell_gains;
    AlignedVector<Sample> d_grid, d_chips;
};

/// The grid that is sent for these symbols.
void fill_grid(const LinearFrame& frame, Span<const Sample> symbols, Sample* grid);
/// Each value twice, to weigh interleaved samples.
AlignedVector<float> paired(Span<const float> values);
/// One value for each chip, from one for each knot.
void interpolate_knots(const LinearFrame& frame, const Sample* knots, Planar chips);
/// The channel's power, from the energy received.
float channel_power(const LinearFrame& frame, Span<const Sample> chips, float noise);

} // namespace gr::zakotfs::generic
