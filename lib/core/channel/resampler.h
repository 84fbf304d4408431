#pragma once

#include "core/channel/resampler_kernels.h"
#include "core/kernels/aligned.h"

#include <vector>

namespace gr::zakotfs {

/// Changes the sample rate of a stream, by any ratio from 1/1000 to 1000.
///
/// Output n is the input at time n / output_rate, so it adds no delay, and the result does not
/// depend on how the input is split into calls. Within `signal_bandwidth` (two-sided, centred on 0)
/// the error and all aliases are below -55 dB. The filter grows as the signal fills more of the
/// lower rate, up to 96 %; a wider signal loses its edges.
class Resampler {
public:
    Resampler(double input_rate, double output_rate, double signal_bandwidth);

    /// Starts a new stream.
    void reset();
    /// Appends every output that `in` completes.
    void process(Span<const Sample> in, std::vector<Sample>& out);
    /// Appends the outputs left before the input's end, and starts a new stream. In all,
    /// N inputs give N x output_rate / input_rate outputs, rounded up.
    void flush(std::vector<Sample>& out);

    /// Appends those same outputs, taking the inputs still to come as zeros. The stream goes on.
    void drain(std::vector<Sample>& out);

    /// Follows a drifting clock from the next output on, with the same filter.
    void set_inputs_per_output(double step);
    /// The number of outputs before the time of input number `input`, which has not yet arrived.
    uint64_t outputs_before(uint64_t input) const;
    /// An output waits for this many inputs after its own time.
    size_t look_ahead() const { return d_taps / 2; }

private:
    void design(double scale, double occupancy);
    size_t room();
    void emit(size_t filled, size_t most, std::vector<Sample>& out);

    size_t d_taps = 0;
    unsigned d_phase_bits = 0;
    AlignedVector<float> d_table;
    AlignedVector<float> d_real, d_imag;
    size_t d_capacity = 0, d_filled = 0;
    uint64_t d_dropped = 0; ///< samples that have left the front of the history
    FixedTime d_next;       ///< of the next output's first tap, in the history
    FixedTime d_step;
    uint64_t d_outputs = 0;
    uint64_t d_anchor = 0;    ///< the first output at this step,
    double d_anchor_time = 0; ///< and its time in input samples
};

} // namespace gr::zakotfs
