#pragma once

#include "core/channel/amplifier.h"
#include "core/channel/path_filter.h"

namespace gr::zakotfs {

/// The transmitter's amplifier and a PathFilter over an endless stream.
class PathStream {
public:
    PathStream(double sample_rate, double occupancy);

    const PathFilter& filter() const { return d_filter; }
    uint64_t inputs() const { return d_outputs + d_filled - d_next + d_amplifier.held(); }
    uint64_t outputs() const { return d_outputs; }

    void set_amplifier(const ChannelConfig& config);
    /// Changes the paths from the next output on.
    void set_paths(const DrawnPaths& paths);
    /// Changes the paths from the next input on. Earlier inputs finish their echoes on the old
    /// paths.
    void hand_over(const DrawnPaths& paths);

    /// Appends every output that `in` completes.
    void process(Span<const Sample> in, std::vector<Sample>& out);
    /// Appends the outputs up to the last input, taking the inputs still to come as zeros.
    void drain(std::vector<Sample>& out);

private:
    size_t history() const { return d_filter.look_back() + path_tile; }
    void drain_amplifier();
    void append(Span<const Sample> in);
    void make_room(size_t count);
    void put_zeros_ahead(size_t count);
    void emit(size_t end, std::vector<Sample>& out);

    Amplifier d_amplifier;
    std::vector<Sample> d_amplified;
    PathFilter d_filter;
    AlignedVector<float> d_real, d_imag;
    size_t d_next = 0; ///< index of the input at the next output's time
    size_t d_filled = 0;
    uint64_t d_outputs = 0;
    std::vector<Sample> d_leftover; ///< echoes on earlier paths, still to be added to the output
    size_t d_leftover_used = 0;
    std::vector<Sample> d_scratch;
};

} // namespace gr::zakotfs
