#pragma once

#include "core/waveforms/zak/channel_model.h"
#include "core/waveforms/zak/stepped_kernels.h"

namespace gr::zakotfs {

/// A piecewise-constant model of a wide link's channel. The taps are held for a step of many
/// samples, so the Doppler basis is evaluated once a step, and within it the channel is an FIR
/// filter.
///
/// Coefficients are the basis's, `pitch` for each tap delay. `sent` already has the time window.
/// Rows hold the basis's columns, and zeros for `margin` on both sides.
class SteppedChannel {
public:
    /// Whether the steps would be long enough to save time.
    static bool suits(const ChannelModel& model);

    explicit SteppedChannel(const ChannelModel& model);

    size_t margin() const { return d_steps.length + 2 * d_steps.pitch; }
    void apply(const Sample* coefficients, Planar sent, Planar heard);
    /// After `apply`: adds what the taps' change within each step makes.
    void add_slopes(Planar sent, Planar heard);
    /// The adjoint of `apply`.
    void correlate(Planar sent, Planar heard, Sample* coefficients);

private:
    Steps d_steps;
    size_t d_functions, d_pitch, d_columns;
    int d_last_delay;
    float d_last_lag; ///< from a step's instant to when its latest echo was sent, in steps
    /// Each function's value and then each one's slope, for each step; and the transpose.
    std::vector<float> d_synthesis, d_analysis;
    AlignedVector<Sample> d_terms;            ///< the factors on those, with the latest tap first
    AlignedVector<Sample> d_gains, d_changes; ///< of each tap, in each step
    PlanarRows d_changed;
};

} // namespace gr::zakotfs
