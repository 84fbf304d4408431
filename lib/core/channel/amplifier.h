#pragma once

#include "core/channel/emulator_kernels.h"
#include "core/kernels/aligned.h"

#include <gnuradio/zakotfs/core/channel_config.h>

namespace gr::zakotfs {

/// Applies the memoryless AM/AM and AM/PM curves in place, with a small-signal gain of 1. It may
/// overwrite `lanes` values past `count`.
void amplify(AmplifierModel model, double saturation_power, float* real, float* imag, size_t count);

/// A power amplifier on a stream. The nonlinearity runs at four times the sample rate, and regrowth
/// beyond the stream's band is filtered out, so it does not alias. The filters' delay is
/// compensated, and the result does not depend on how the stream is split into calls.
class Amplifier {
public:
    explicit Amplifier(double occupancy);

    /// Call `drain` first if the new config makes the amplifier linear.
    void configure(const ChannelConfig& config);
    bool is_linear() const { return !std::isfinite(d_saturation); }
    /// Inputs whose outputs are still to come.
    size_t held() const { return d_input.size() - d_length; }

    /// Appends every output that `in` completes.
    void process(Span<const Sample> in, std::vector<Sample>& out);
    /// Appends the outputs up to the last input, taking the inputs still to come as zeros.
    void drain(std::vector<Sample>& out);
    /// One window in place, with zeros all around it.
    void apply(Span<Sample> window);

private:
    static constexpr size_t oversampling = 4;

    void emit(std::vector<Sample>& out);
    void add_distortion(size_t phase, size_t count);

    AmplifierModel d_model = AmplifierModel::rapp;
    double d_saturation = ChannelConfig::off;
    size_t d_length; ///< taps per phase, and the reach of both filters on either side
    std::array<std::vector<float>, oversampling> d_up, d_down;
    std::vector<Sample> d_input; ///< `d_length` samples that are done, then those held
    std::vector<Sample> d_window;
    /// Each has the real parts, then the imaginary.
    std::array<AlignedVector<float>, 2> d_parts, d_linear, d_bent, d_sum;
};

} // namespace gr::zakotfs
