#include "core/waveforms/generic/operators.h"

#include "core/kernels/band_kernels.h"
#include "core/kernels/vector_kernels.h"

namespace gr::zakotfs::generic {

void fill_grid(const LinearFrame& frame, Span<const Sample> symbols, Sample* grid) {
    std::copy(frame.pilot.begin(), frame.pilot.end(), grid);
    for (size_t i = 0; i < symbols.size(); ++i)
        grid[frame.data_cells[i]] += symbols[i];
}

AlignedVector<float> paired(Span<const float> values) {
    AlignedVector<float> pairs;
    for (const float value : values)
        pairs.insert(pairs.end(), 2, value);
    return pairs;
}

void interpolate_knots(const LinearFrame& frame, const Sample* knots, Planar chips) {
    if (frame.knot_spacing == lanes)
        interpolate_blocks(knots, frame.chips / lanes, chips);
    else
        split(knots + 1, chips, frame.chips);
}

float channel_power(const LinearFrame& frame, Span<const Sample> chips, float noise) {
    const float energy = moments(chips.data(), chips.size()).energy;
    return std::max((energy - noise * frame.noise_energy) / frame.energy, 0.05F * noise + 1e-20F);
}

Operators::Operators(SharedFrame frame)
    : d_frame(std::move(frame)), d_chain(d_frame->to_chips),
      d_chip_gains(paired(d_frame->chip_gains)), d_cell_gains(paired(d_frame->cell_gains)),
      d_grid(d_frame->pilot.size()), d_chips(d_frame->chips) {}

void Operators::place(const Sample* symbols) {
    std::fill(d_grid.begin(), d_grid.end(), Sample());
    for (const uint32_t cell : d_frame->data_cells)
        d_grid[cell] = *symbols++;
}

void Operators::pick(Sample* symbols) const {
    for (const uint32_t cell : d_frame->data_cells)
        *symbols++ = d_grid[cell];
}

void Operators::frame_chips(Span<const Sample> symbols, Sample* chips) {
    fill_grid(*d_frame, symbols, d_grid.data());
    d_chain.apply(d_grid.data(), chips);
}

void Operators::data_chips(const Sample* symbols, Sample* chips) {
    place(symbols);
    d_chain.apply(d_grid.data(), chips);
}

void Operators::match(const Sample* chips, Sample* symbols) {
    d_chain.adjoint(chips, d_grid.data());
    pick(symbols);
}

void Operators::analyse(const Sample* chips, Sample* grid) {
    weigh(floats(chips), d_chip_gains.data(), floats(d_chips.data()), d_chip_gains.size());
    d_chain.adjoint(d_chips.data(), grid);
    weigh(floats(grid), d_cell_gains.data(), floats(grid), d_cell_gains.size());
}

void Operators::analyse_adjoint(const Sample* grid, Sample* chips) {
    weigh(floats(grid), d_cell_gains.data(), floats(d_grid.data()), d_cell_gains.size());
    d_chain.apply(d_grid.data(), chips);
    weigh(floats(chips), d_chip_gains.data(), floats(chips), d_chip_gains.size());
}

void Operators::analyse_data(const Sample* chips, Sample* symbols) {
    analyse(chips, d_grid.data());
    pick(symbols);
}

void Operators::analyse_data_adjoint(const Sample* symbols, Sample* chips) {
    place(symbols);
    analyse_adjoint(d_grid.data(), chips);
}

} // namespace gr::zakotfs::generic
