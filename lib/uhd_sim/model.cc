// Paths are those of UHD 4.3's source.
#include "model.h"

#include <uhd/exception.hpp>

namespace gr::zakotfs::sim {
namespace {

constexpr size_t sample_bytes = 4;
constexpr double lo_step = 2.5; // Hz

Model b200() {
    Model model{};
    model.key = "b200";
    model.name = "B200";
    // host/lib/usrp/common/ad936x_manager.cpp and host/lib/usrp/cores/rx_dsp_core_3000.cpp
    model.usual_clock = 16e6;
    model.clocks = {220e3, 61.44e6};
    model.clock_follows_rate = true;
    model.largest_cic = 128;
    model.half_bands = 2;
    model.fastest_rate = 1e9;
    // host/lib/usrp/b200/b200_impl.hpp, and the FIFOs of fpga/usrp3/top/b200/b200.v and b200_core.v
    model.packet_samples = 2040;
    model.tx_samples = model.rx_samples = 24576;
    model.has_usb_frames = true;
    // fpga/usrp3/lib/vita_200/new_tx_control.v
    model.ticks_between_bursts = 2;
    model.has_underflow_policy = true;
    model.underflow_costs_a_packet = true;
    // host/lib/usrp/b200/b200_impl.cpp
    model.clock_sources = {"internal", "external", "gpsdo"};
    model.time_sources = {"internal", "none", "external", "gpsdo"};
    model.frequencies = {70e6, 6e9, lo_step};
    model.bandwidths = {200e3, 56e6};
    model.tx_gains = {0, 89.75, 0.25};
    model.rx_gains = {0, 76, 1};
    // With its second channel it is a B210.
    model.rx_channels = 2;
    model.shares_rx_lo = true;
    model.fastest_paired_rate = 30.72e6;
    return model;
}

/// host/lib/usrp/dboard/db_ubx.cpp
Model with_ubx(double bandwidth) {
    Model model{};
    model.locks_to_internal = true;
    model.frequencies = {10e6, 6e9, lo_step};
    model.bandwidths = {bandwidth, bandwidth};
    model.tx_gains = model.rx_gains = {0, 31.5, 0.5};
    return model;
}

Model n210() {
    Model model = with_ubx(40e6);
    model.key = "n210";
    model.name = "N210";
    // host/lib/usrp/cores/rx_dsp_core_200.cpp
    model.usual_clock = 100e6;
    model.clocks = {100e6, 100e6};
    model.largest_cic = 128;
    model.half_bands = 2;
    model.fastest_rate = 25e6;
    // host/lib/usrp/usrp2/usrp2_impl.cpp: the SRAM, and the socket buffer that UHD asks for
    model.packet_samples = 363;
    model.tx_samples = (size_t{1} << 20) / sample_bytes;
    model.rx_samples = 50'000'000 / sample_bytes;
    model.clock_sources = {"internal", "external", "mimo", "gpsdo"};
    model.time_sources = {"none", "external", "_external_", "mimo", "gpsdo"};
    // fpga/usrp2/vrt/vita_tx_control.v
    model.ticks_between_bursts = 4;
    model.has_underflow_policy = true;
    return model;
}

Model x310() {
    Model model = with_ubx(160e6);
    model.key = "x310";
    model.name = "X310";
    // host/lib/usrp/x300/x300_defaults.hpp and host/lib/rfnoc/ddc_block_control.cpp
    model.usual_clock = 200e6;
    model.clocks.emplace_back(184.32e6);
    model.clocks.emplace_back(200e6);
    model.largest_cic = 255;
    model.half_bands = 2;
    model.fastest_rate = 200e6;
    model.clock_sources = model.time_sources = {"internal", "external", "gpsdo"};
    // host/lib/usrp/x300/x300_eth_mgr.cpp: 10 Gb/s frames, with the smaller buffer of 1 Gb/s
    model.packet_samples = 1996;
    model.rx_samples = 2'500'000 / sample_bytes;
    // fpga/usrp3/top/x300/x310_rfnoc_image_core.yml: 65,536 words of two samples
    model.tx_samples = 131072;
    // host/lib/rfnoc/radio_control_impl.cpp
    model.overflow_restart = 0.05;
    // fpga/usrp3/lib/rfnoc/blocks/rfnoc_block_radio/radio_tx_core.v. It comes after the
    // interpolator, so it discards each of the host's samples as slowly as it would send it.
    model.ticks_between_bursts = 3;
    model.discards_at_sample_rate = true;
    model.rx_channels = 2;
    model.fastest_paired_rate = 100e6; // two of them fill 10 Gb/s
    return model;
}

} // namespace

const Model& model_named(const std::string& key) {
    static const std::vector<Model> models{b200(), n210(), x310()};
    for (const Model& model : models)
        if (model.key == key)
            return model;
    throw uhd::value_error("zakotfs_sim: model=" + key + " is not one of b200, n210 and x310");
}

} // namespace gr::zakotfs::sim
