#pragma once

#include <uhd/types/ranges.hpp>

#include <cstddef>
#include <string>
#include <vector>

namespace gr::zakotfs::sim {

/// What differs between the USRPs. model.cc names the source file of each figure.
struct Model {
    std::string key, name;

    double usual_clock;          ///< Hz
    uhd::meta_range_t clocks;    ///< the master clocks that it can be given
    bool clock_follows_rate;     ///< UHD picks the master clock, unless one is given
    int largest_cic, half_bands; ///< decimation is the CIC's, times 2 per half-band in use
    double fastest_rate;         ///< samples per second that its USB or Ethernet link carries

    size_t packet_samples;
    size_t tx_samples, rx_samples; ///< held in the radio and the kernel
    bool has_usb_frames;           ///< num_send_frames and num_recv_frames add packets to those
    double overflow_restart;       ///< further seconds that are lost after an overflow

    int ticks_between_bursts;
    bool discards_at_sample_rate; ///< or else at the master clock's
    bool has_underflow_policy;
    bool underflow_costs_a_packet;

    std::vector<std::string> clock_sources, time_sources;
    bool locks_to_internal; ///< whether ref_locked is true on the internal clock
    uhd::meta_range_t frequencies, bandwidths, tx_gains, rx_gains;

    size_t rx_channels = 1;
    bool shares_rx_lo = false;
    double fastest_paired_rate = 0; ///< of each of two receive channels
};

/// Throws uhd::value_error for a key that names none.
const Model& model_named(const std::string& key);

} // namespace gr::zakotfs::sim
