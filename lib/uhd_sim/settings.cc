#include "settings.h"

#include <uhd/exception.hpp>

namespace gr::zakotfs::sim {
namespace {

constexpr std::array<Number<Settings>, 14> numbers{{
    {"master_clock_rate", &Settings::master_clock_rate, 1e6, 500e6},
    {"start_time", &Settings::start_time, 0, 4e9},
    {"settle", &Settings::settle, 0, 1},
    {"prefill", &Settings::prefill, 0, 60},
    {"tx_buffer", &Settings::tx_buffer, 0, 60},
    {"rx_buffer", &Settings::rx_buffer, 1e-3, 600},
    {"num_send_frames", &Settings::num_send_frames, 1, 1e6},
    {"num_recv_frames", &Settings::num_recv_frames, 1, 1e6},
    {"overflow_every", &Settings::overflow_every, 0, 1e6},
    {"overflow_length", &Settings::overflow_length, 1e-6, 60},
    {"late_every", &Settings::late_every, 0, 1e9},
    {"drop_every", &Settings::drop_every, 0, 1e9},
    {"imbalance", &Settings::imbalance, -300, 300},
    {"reference", &Settings::reference, 0, 1},
}};

/// Keys that name the device, or that size a real radio's transport, such as recv_buff_size.
bool is_common_key(const std::string& key) {
    return key == "type" || key == "serial" || key == "name" || key == "product" ||
           key.find("recv_") != std::string::npos || key.find("send_") != std::string::npos;
}

double capacity(const Model& model, size_t samples, double frames) {
    return static_cast<double>(samples) +
           (model.has_usb_frames ? frames * static_cast<double>(model.packet_samples) : 0);
}

} // namespace

Settings::Settings(const uhd::device_addr_t& args)
    : model(model_named(args.get("model", "b200"))), refuses_clocks(args.has_key("model")),
      serial(args.get("serial", "")), air(args.get("air", "")) {
    for (const auto& key : args.keys()) {
        const bool is_name = key == "air" || key == "model" || is_common_key(key);
        if (!set(key, args[key]) && !set_number(*this, numbers, key, args[key]) && !is_name)
            throw uhd::value_error("zakotfs_sim: unknown device argument '" + key +
                                   "'; it takes model, air" + keys() + keys_of(numbers));
    }
}

double Settings::tx_capacity(double rate) const {
    return tx_buffer >= 0 ? tx_buffer * rate : capacity(model, model.tx_samples, num_send_frames);
}

double Settings::rx_capacity(double rate) const {
    return rx_buffer >= 0 ? rx_buffer * rate : capacity(model, model.rx_samples, num_recv_frames);
}

} // namespace gr::zakotfs::sim
