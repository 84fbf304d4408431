#pragma once

#include "core/channel/front_end.h"
#include "core/channel/path_stream.h"
#include "core/channel/resampler.h"

#include <optional>

namespace gr::zakotfs {

/// A whole channel over a stream: amplifier, paths, clock offset and the receiving radio.
///
/// No delay of its own shows, and the output does not depend on how the input is cut. Burst n
/// crosses draw n / renew of the paths from its first sample to its last echo. A burst begins at
/// the first sample that is not zero after `begin_burst` or, until that is first called, after
/// `burst_gap` zeros and no sooner than `shortest_burst` after the last. A train keeps to its
/// route from one draw to the next.
///
/// It serves one antenna of the config's array. All of them give equally many outputs.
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
    /// The first output at or after the input that lies `ahead` past the next.
    uint64_t output_index(uint64_t ahead = 0) const;
    /// The outputs that the next `inputs` will give. To keep that true, a new clock offset waits
    /// for the burst's end.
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
    std::optional<Resampler> d_clock; ///< from the first moment that there is an offset
    uint64_t d_clock_start = 0;
    double d_clock_ppm = 0;

    DrawnPaths d_drawn;
    std::vector<double> d_cycles; ///< added to each path's phase, to hide changes of its Doppler
    uint64_t d_draw = 0;
    double d_draw_time = 0; ///< s, at which it began
    uint64_t d_bursts_on_draw = 0;
    uint64_t d_zeros = 0;
    uint64_t d_earliest_burst = 0; ///< the first input at which zeros may have ended this burst
    bool d_between_bursts = true;
    bool d_marked = false;
    bool d_promised = false;
    bool d_drained = true;
    std::vector<Sample> d_faded;
};

} // namespace gr::zakotfs
