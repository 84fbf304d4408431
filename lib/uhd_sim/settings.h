#pragma once

#include "model.h"
#include "sim_air/path.h"

#include <uhd/types/device_addr.hpp>

#include <string>

namespace gr::zakotfs::sim {

/// The simulated radio's device arguments. docs/simulated-radio.md describes each.
struct Settings : Path {
    /// Throws for an unknown key, and for a value that is no number or is out of range.
    explicit Settings(const uhd::device_addr_t& args);

    const Model& model;
    /// Without a `model` argument the radio is a B200 that refuses no master clock or rate.
    bool refuses_clocks;
    std::string serial;
    std::string air;              ///< file shared with other radios; empty for a private loop
    double master_clock_rate = 0; ///< Hz; 0 for the model's own
    double start_time = 0;        ///< s
    double settle = 0;            ///< s lost from the start of each burst
    double prefill = 0;           ///< s from an untimed burst's first send to its start
    double tx_buffer = -1;        ///< s; negative for the model's own
    double rx_buffer = -1;        ///< likewise
    double num_send_frames = 16, num_recv_frames = 16;
    double overflow_every = 0;     ///< s; 0 for never
    double overflow_length = 5e-3; ///< s
    double late_every = 0;         ///< timed bursts; 0 for never
    double drop_every = 0;         ///< transmit packets; 0 for never
    double imbalance = 0;          ///< dB more loss to the second receive channel
    double reference = 1;          ///< 0 if no external reference is plugged in

    /// The samples that can wait between the host and the antenna.
    double tx_capacity(double rate) const;
    double rx_capacity(double rate) const;
};

} // namespace gr::zakotfs::sim
