#pragma once

#include "settings.h"
#include "sim_air/chain.h"

#include <uhd/stream.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/time_spec.hpp>

#include <atomic>
#include <mutex>
#include <optional>

namespace gr::zakotfs::sim {

/// The state that the property tree and the streamers share. A time in a double is the air's;
/// a time_spec_t is the radio's own, which its user may set.
class Radio {
public:
    explicit Radio(const uhd::device_addr_t& args);

    const Settings settings;
    Air air;
    const double switched_on;
    Chain rx, tx;
    Chain second_rx; ///< its rate is that of `rx`

    uhd::time_spec_t radio_time(double air_time);
    double air_time(const uhd::time_spec_t& radio_time);
    void set_time_now(const uhd::time_spec_t& time);
    /// A pulse comes at each whole second of the air's clock.
    void set_time_next_pps(const uhd::time_spec_t& time);

    double master_clock() const { return d_master_clock; }
    void fix_master_clock(double rate);
    uhd::meta_range_t rates() const;
    /// Gives the chain the rate nearest to `wanted` that the master clock divides down to.
    void set_rate(Chain& chain, double wanted);

private:
    uhd::time_spec_t offset();
    void follow_rates(const Chain& other, double wanted);

    std::mutex d_mutex;
    uhd::time_spec_t d_offset; ///< radio time less air time
    std::optional<uhd::time_spec_t> d_next_offset;
    double d_next_pulse = 0;
    std::atomic<bool> d_clock_is_fixed;
    std::atomic<double> d_master_clock;
};

/// What the stream arguments ask of a streamer. Throws for what the radio cannot do.
struct StreamFormat {
    StreamFormat(const Model& model, const uhd::stream_args_t& args, size_t most_channels = 1);

    bool floats; ///< fc32 on the host, or else sc16
    size_t packet_samples;
    std::vector<size_t> channels;
};

} // namespace gr::zakotfs::sim
