#pragma once

#include "core/channel/front_end.h"
#include "core/channel/path_stream.h"
#include "core/channel/resampler.h"

#include <optional>

namespace gr::zakotfs {

/// The whole channel on a stream: amplifier, multipath, sample clock offset and receiver front end.
///
/// It adds no delay of its own, and the output does not depend on how the input is split into
/// calls. Burst n passes through draw n / renew, from its first sample to its last echo. A burst
/// begins at the first non-zero sample after `begin_burst`. Until that is first called, it begins
/// after `burst_gap` zeros, and at least `shortest_burst` after the previous start. A train
/// continues along its route from one draw to the next.
///
/// It serves one antenna of the config's array. All antennas give the same number of outputs.
class Emulator {
public:
    explicit Emulator(const ChannelConfig& config, size_t antenna = 0);

    const ChannelConfig& config() const { return d_config; }
    /// Takes effect at once, on the same draw and with no jump in any phase. Sample rate,
    /// occupancy and the number of antennas must stay. A refused config changes nothing.
    void configure(const ChannelConfig& config);

    /// Appends every output that `in` completes.
    void process(Span<const Sample> in, std::vector<Sample>& out);
    /// Appends the rest, with the last echo unless `end_burst` came last, and starts afresh.
    void flush(std::vector<Sample>& out);

    void begin_burst();
    /// Appends the outputs up to the last input, without waiting for more.
    void end_burst(std::vector<Sample>& out);
    /// The index of the first output at or after the input that is `ahead` samples past the next.
    uint64_t output_index(uint64_t ahead = 0) const;
    /// The number of outputs that the next `inputs` samples will give. To keep that true, a change
    /// of clock offset is deferred to the burst's end.
    uint64_t promise(uint64_t inputs);

private:
    void check(const ChannelConfig& config) const;
    size_t samples_before_burst(Span<const Sample> in);
    void draw();
    void enter_burst();
    void follow_clock();
    void pass(Span<const Sample> in, std::vector<Sample>& out);
    void receive_faded(bool drain, std::vector<Sample>& out);

    ChannelConfig d_config;
    ArrayElement d_antenna;
    PathStream d_stream;
    FrontEnd d_front_end;
    std::optional<Resampler> d_clock; ///< made when a clock offset first appears
    uint64_t d_clock_start = 0;
    double d_clock_ppm = 0;

    DrawnPaths d_drawn;
    /// phase offsets in cycles, for continuity when a Doppler changes
    std::vector<double> d_cycles;
    uint64_t d_draw = 0;
    double d_draw_time = 0; ///< s, at which the current draw began
    uint64_t d_bursts_on_draw = 0;
    uint64_t d_zeros = 0;
    uint64_t d_earliest_burst = 0; ///< the first input at which an untagged burst may begin
    bool d_between_bursts = true;
    bool d_marked = false;
    bool d_promised = false;
    bool d_drained = true;
    std::vector<Sample> d_faded;
};

} // namespace gr::zakotfs
