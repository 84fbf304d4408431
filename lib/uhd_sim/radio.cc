#include "radio.h"

#include <uhd/exception.hpp>

#include <algorithm>
#include <cmath>
#include <thread>

namespace gr::zakotfs::sim {
namespace {

// The range of a B2xx's master clock, and its largest decimation.
constexpr double slowest_clock = 5e6, fastest_clock = 61.44e6;
constexpr int largest_divisor = 512;
constexpr size_t largest_packet = 8160;

int16_t to_word(float value) {
    // In this order a NaN becomes a number too.
    const float clipped = std::min(full_scale, std::max(-full_scale - 1, value * full_scale));
    return static_cast<int16_t>(clipped + std::copysign(0.5f, clipped));
}

} // namespace

Radio::Radio(const uhd::device_addr_t& args)
    : settings(args), air(settings.air), switched_on(air.now()) {
    set_time_now(uhd::time_spec_t(settings.start_time));
    if (settings.master_clock_rate > 0)
        fix_master_clock(settings.master_clock_rate);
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
    d_clock_is_fixed = true;
    d_master_clock = rate;
    rx.rate = coerce_rate(rx.rate);
    tx.rate = coerce_rate(tx.rate);
}

uhd::meta_range_t Radio::rates() const {
    uhd::meta_range_t rates;
    // Above 128 a divisor must be even, and above 256 a multiple of four.
    for (int divisor = largest_divisor; divisor > 0;) {
        rates.push_back(uhd::range_t(d_master_clock / divisor));
        divisor -= divisor > 256 ? 4 : divisor > 128 ? 2 : 1;
    }
    return rates;
}

double Radio::coerce_rate(double wanted) {
    if (!d_clock_is_fixed) {
        double clock = std::clamp(wanted, slowest_clock / largest_divisor, fastest_clock);
        for (int divisor = 1; divisor < largest_divisor && 2 * clock <= fastest_clock; divisor *= 2)
            clock *= 2;
        d_master_clock = clock;
    }
    return rates().clip(wanted, true);
}

StreamFormat::StreamFormat(const uhd::stream_args_t& args)
    : floats(args.cpu_format == "fc32"),
      packet_samples(
          std::clamp<size_t>(args.args.cast<size_t>("spp", largest_packet), 1, largest_packet)) {
    if (!floats && args.cpu_format != "sc16")
        throw uhd::value_error("zakotfs_sim: the host's sample format must be fc32 or sc16");
    if (!args.otw_format.empty() && args.otw_format != "sc16")
        throw uhd::value_error("zakotfs_sim: the wire format must be sc16");
    if (args.channels.size() > 1 || (args.channels.size() == 1 && args.channels[0] != 0))
        throw uhd::value_error("zakotfs_sim: there is only channel 0");
}

void quantize(const Sample* samples, size_t count, Word* words) {
    for (size_t n = 0; n < count; ++n)
        words[n] = {to_word(samples[n].real()), to_word(samples[n].imag())};
}

double amplitude_of(double decibels) { return std::pow(10.0, decibels / 20); }

void sleep_seconds(double seconds) {
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}

} // namespace gr::zakotfs::sim
