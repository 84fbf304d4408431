#pragma once

// All that the generic receiver knows of a waveform. Python derives it once for each link, in
// waveforms/generic/, and docs/generic-receiver.md explains it.

#include "core/waveforms/generic/linear_map.h"

#include <gnuradio/zakotfs/core/waveform.h>

#include <array>
#include <string>

namespace gr::zakotfs {
namespace generic {

/// The channel as a sum of terms, each a mode in delay times a mode in time. Under the prior their
/// coefficients are independent and of variance 1. Powers are those for a channel of power 1.
struct ChannelBasis {
    std::vector<float> delay_modes;  ///< modes x taps
    std::vector<float> time_modes;   ///< modes x knots
    std::vector<float> delay_powers; ///< one for each mode
    std::vector<float> time_powers;
    std::vector<uint32_t> term_delays; ///< each term's two modes, sorted by the first
    std::vector<uint32_t> term_times;  ///< counting from 0 within each delay mode
    /// Lines x time modes: the coefficients of each line of the Doppler spectrum, at its power.
    std::vector<Sample> doppler_lines;

    /// The estimator's observations, or rows, are the grid's cells if true, and else the chips.
    bool in_grid = false;
    std::vector<float> row_noise;      ///< each row's noise variance, if each chip's is 1
    std::vector<float> row_data;       ///< the power that unknown data leaks onto each row
    std::vector<float> row_neighbours; ///< likewise, from the adjacent frames
    float own_share = 0; ///< the share of a data cell's `row_data` that its own symbol causes
    std::vector<uint32_t> pilot_rows; ///< the rows on which the pilot has energy

    size_t terms() const { return term_delays.size(); }
};

/// A fixed estimator, and what the synchronizer reads from its coefficients.
struct ProbeTables {
    std::vector<Sample> estimator; ///< terms x pilot rows
    std::vector<float> profile;    ///< delays x delay modes
    std::vector<float> rotation;   ///< time modes x time modes: their products over `lag`
    double step = 1;               ///< samples from one delay to the next
    double lag = 1;                ///< s
};

} // namespace generic

/// A frame is x = A s + p at the chip rate, which is the lowest that holds its band.
struct LinearFrame {
    static constexpr size_t response_steps = 64;

    std::string name;
    FrameLayout layout;
    std::vector<size_t> grid_shape;
    std::vector<Sample> pilot;        ///< the grid with no data
    std::vector<uint32_t> data_cells; ///< where the symbols are added to it

    generic::Maps to_window; ///< from a grid; empty where the waveform has its own modulator
    generic::Maps to_chips;  ///< from a grid: A
    generic::Maps front_end; ///< from a window to the chips received
    /// The analysis S = diag(cell_gains) A^H diag(chip_gains), an approximate inverse of A.
    std::vector<float> chip_gains, cell_gains;

    size_t chips = 0; ///< a multiple of `lanes`
    double chip_rate = 0;
    double first_chip_time = 0;    ///< s from the window's first sample
    float band_share = 1;          ///< the signal's band over the chip rate
    float energy = 1;              ///< of a frame's chips, through a channel of power 1
    float noise_energy = 1;        ///< likewise, for noise of variance 1
    float symbol_energy = 1;       ///< the mean energy of one data symbol
    std::vector<float> neighbours; ///< the power of the frames on either side, at each chip

    int first_tap = 0;
    size_t taps = 0;
    /// The pulse response: a path's tap at a distance of x chips, for x = 0, 1 / `response_steps`
    /// and so on.
    std::vector<float> response;
    /// Taps are given at knots and interpolated between them. Knot i lies at chip (i - 1) x this,
    /// which is 1 or `lanes`.
    size_t knot_spacing = lanes;
    std::vector<float> knot_shares; ///< the share of the data's energy nearest to each knot

    /// The equalizer maps the channel's gain with DFTs of this size, which overlap by half.
    size_t block = 64;
    /// Rectangles on that map, four values each: first and last block, lowest and highest bin.
    std::vector<float> footprints;
    std::vector<uint32_t> symbol_footprints; ///< the rectangle that each data symbol occupies
    std::vector<float> symbol_energies;

    std::array<generic::ChannelBasis, 2> bases;
    generic::ProbeTables probe;

    size_t knots() const { return knot_shares.size(); }
    const generic::ChannelBasis& basis(Timing timing) const {
        return bases[timing == Timing::given];
    }
};

} // namespace gr::zakotfs
