#pragma once

#include "core/waveforms/ofdm/doppler_spectrum.h"
#include "core/waveforms/ofdm/planes.h"
#include "core/waveforms/ofdm/precise_kernels.h"

#include <array>
#include <utility>

namespace gr::zakotfs::ofdm {

/// The linear MMSE estimate of a slot's gains and slopes from all of its cells at once.
///
/// The WienerFilter needs looks of one noise level, with the ICI taken out. Here each cell has its
/// own weight, and the ICI that known symbols cause is part of the model, so it measures the slope.
/// The price is a matrix inverse for each tile of carriers.
class JointEstimator {
public:
    /// A slot's cells, symbols x carriers.
    struct Cells {
        Span<const Sample> received;
        Span<const Sample> sent;       ///< as far as known
        Span<const float> noise;       ///< the variance of what `sent` does not explain
        Span<const float> slope_power; ///< roughly
    };
    /// Likewise. Each gain is estimated without its own cell.
    struct Estimate {
        Span<Sample> gain;
        Span<Sample> slope;
        Span<float> gain_error;
        Span<float> slope_error;
    };

    JointEstimator(const LinkConfig& link, const Slot& slot, Timing timing);

    /// Leaves out modes with less energy than `least`. `spectrum` comes factored, and observes.
    void estimate(const Cells& cells, float least, DopplerSpectrum& spectrum, const Estimate& out);

private:
    /// An unknown: the coefficient of a Doppler mode times a delay mode.
    struct Mode {
        size_t doppler;
        size_t delay;
        float energy;
    };
    void choose_modes(const DopplerSpectrum& spectrum, float least);
    void load_courses(const DopplerSpectrum& spectrum, size_t symbol);
    /// The two unknowns of the loaded symbol that a mode adds to, and with what factor.
    std::array<std::pair<size_t, Precise>, 2> unknowns_of(size_t mode) const {
        const size_t delay = d_modes[mode].delay;
        return {{{delay, d_gain_course[mode]}, {d_delays + delay, d_slope_course[mode]}}};
    }
    void set_regressors(const Cells& cells, size_t symbol, size_t start);
    void add_symbol(const Cells& cells, size_t symbol, size_t start);
    void report(DopplerSpectrum& spectrum);
    void project_posterior();
    void write_symbol(const Cells& cells, size_t symbol, size_t start, const Estimate& out);

    size_t d_carriers;
    size_t d_symbols;
    size_t d_width; ///< carriers in a tile
    std::vector<float> d_delay_energies;
    size_t d_delays = 0;               ///< modes in use
    PlaneMatrix d_basis;               ///< delay modes x carriers, for coefficients of variance 1
    PlaneMatrix d_leaks;               ///< from a carrier x into a carrier
    std::vector<float> d_leaks_beyond; ///< the share of ICI from one side, past each distance
    std::vector<Mode> d_modes;

    // One symbol's unknowns are the delay modes of its gain, and after them those of its slope.
    std::vector<Precise> d_gain_course; ///< of each mode, at this symbol
    std::vector<Precise> d_slope_course;
    std::vector<PlaneMatrix> d_regressors; ///< for each symbol, its unknowns x carriers
    std::vector<float> d_weights;          ///< symbols x carriers
    PlaneMatrix d_scaled;                  ///< unknowns x carriers
    PlaneMatrix d_transposed;
    PlaneMatrix d_local;  ///< unknowns and one more, squared
    PreciseMatrix d_half; ///< unknowns x modes

    PreciseMatrix d_matrix; ///< modes x modes: their precision, and then their covariance
    std::vector<Precise> d_matched;
    PreciseMatrix d_mean; ///< one row, conjugated
};

} // namespace gr::zakotfs::ofdm
