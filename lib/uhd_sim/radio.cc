#include "radio.h"

#include <uhd/exception.hpp>
#include <uhd/utils/log.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>
#include <stdexcept>

namespace gr::zakotfs::sim {

Radio::Radio(const uhd::device_addr_t& args) try
    : settings(args), air(settings.air), switched_on(air.now()),
      d_clock_is_fixed(!settings.model.clock_follows_rate),
      d_master_clock(settings.model.usual_clock) {
    set_time_now(uhd::time_spec_t(settings.start_time));
    if (settings.master_clock_rate > 0)
        fix_master_clock(settings.master_clock_rate);
} catch (const std::invalid_argument& error) {
    throw uhd::value_error(error.what());
}

uhd::time_spec_t Radio::offset() {
    const std::lock_guard guard(d_mutex);
    if (d_next_offset && air.now() >= d_next_pulse) {
        d_offset = *d_next_offset;
        d_next_offset.reset();
    }
    return d_offset;
}

uhd::time_spec_t Radio::radio_time(double air_time) {
    return offset() + uhd::time_spec_t(air_time);
}

double Radio::air_time(const uhd::time_spec_t& radio_time) {
    return (radio_time - offset()).get_real_secs();
}

void Radio::set_time_now(const uhd::time_spec_t& time) {
    const std::lock_guard guard(d_mutex);
    d_offset = time - uhd::time_spec_t(air.now());
}

void Radio::set_time_next_pps(const uhd::time_spec_t& time) {
    offset();
    const std::lock_guard guard(d_mutex);
    d_next_pulse = std::floor(air.now()) + 1;
    d_next_offset = time - uhd::time_spec_t(d_next_pulse);
}

void Radio::fix_master_clock(double rate) {
    const Model& model = settings.model;
    if (settings.refuses_clocks && std::abs(model.clocks.clip(rate) - rate) > 1)
        throw uhd::value_error("zakotfs_sim: the " + model.name + " has no master clock of " +
                               std::to_string(std::llround(rate)) + " Hz; the nearest is " +
                               std::to_string(std::llround(model.clocks.clip(rate))));
    d_clock_is_fixed = true;
    d_master_clock = rate;
    for (Chain* chain : {&rx, &tx})
        chain->rate = rates().clip(chain->rate, true);
}

uhd::meta_range_t Radio::rates() const {
    const Model& model = settings.model;
    std::set<int, std::greater<>> divisors;
    for (int half_bands = 0; half_bands <= model.half_bands; ++half_bands)
        for (int cic = 1; cic <= model.largest_cic; ++cic)
            divisors.insert(cic << half_bands);
    uhd::meta_range_t rates;
    for (const int divisor : divisors)
        if (d_master_clock / divisor <= model.fastest_rate)
            rates.emplace_back(d_master_clock / divisor);
    return rates;
}

void Radio::set_rate(Chain& chain, double wanted) {
    if (!d_clock_is_fixed)
        follow_rates(&chain == &rx ? tx : rx, wanted);
    chain.rate = rates().clip(wanted, true);
    chain.rate_is_set = true;
    // host/lib/usrp/cores/rx_dsp_core_200.cpp, and each of its successors
    const auto divisor = std::llround(d_master_clock / chain.rate);
    if (divisor > 1 && divisor % 2 == 1)
        UHD_LOG_WARNING("zakotfs_sim", "the divisor " << divisor << " is odd, so a real radio "
                                                      << "would show its CIC filter's roll-off");
}

// set_auto_tick_rate in host/lib/usrp/b200/b200_io_impl.cpp, and get_auto_tick_rate in
// host/lib/usrp/common/ad936x_manager.cpp
void Radio::follow_rates(const Chain& other, double wanted) {
    const uhd::meta_range_t& clocks = settings.model.clocks;
    if (settings.refuses_clocks && wanted > clocks.stop() + 1)
        throw uhd::value_error("zakotfs_sim: the sample rate exceeds the fastest master clock, " +
                               std::to_string(std::llround(clocks.stop())) + " Hz");
    const auto common =
        static_cast<double>(std::lcm(std::llround(std::clamp(wanted, 1.0, clocks.stop())),
                                     other.rate_is_set ? std::llround(other.rate) : 1));
    if (common > clocks.stop())
        return;
    const double multiplier = std::exp2(std::floor(std::log2(clocks.stop() / common)));
    d_master_clock = multiplier == 2 ? common : multiplier * common;
}

StreamFormat::StreamFormat(const Model& model, const uhd::stream_args_t& args, size_t most_channels)
    : floats(args.cpu_format == "fc32"),
      packet_samples(std::clamp<size_t>(args.args.cast<size_t>("spp", model.packet_samples), 1,
                                        model.packet_samples)),
      channels(args.channels.empty() ? std::vector<size_t>{0} : args.channels) {
    if (!floats && args.cpu_format != "sc16")
        throw uhd::value_error("zakotfs_sim: the host's sample format must be fc32 or sc16");
    if (!args.otw_format.empty() && args.otw_format != "sc16")
        throw uhd::value_error("zakotfs_sim: the wire format must be sc16");
    if (*std::max_element(channels.begin(), channels.end()) >= most_channels ||
        std::set(channels.begin(), channels.end()).size() < channels.size())
        throw uhd::value_error(most_channels == 1 ? "zakotfs_sim: there is only channel 0"
                                                  : "zakotfs_sim: there are only channels 0 and 1");
}

} // namespace gr::zakotfs::sim
