#include "radio.h"

#include <stdexcept>

namespace gr::zakotfs::sim::soapy {
namespace {

constexpr double middle_level = 38; // dB

constexpr std::array<Number<Settings>, 3> numbers{{
    {"ppm", &Settings::ppm, -1000, 1000},
    {"leakage", &Settings::leakage, -1, 1},
    {"overflow_every", &Settings::overflow_every, 0, 1e6},
}};

} // namespace

Settings::Settings(const SoapySDR::Kwargs& args)
    : model(model_named(args.count("model") != 0 ? args.at("model") : "pluto")),
      air(args.count("air") != 0 ? args.at("air") : ""), leakage(model.leakage) {
    noise = model.noise - middle_level;
    dc_offset = model.dc_offset;
    for (const auto& [key, text] : args) {
        const bool is_name =
            key == "driver" || key == "serial" || key == "label" || key == "model" || key == "air";
        if (!is_name && !set(key, text) && !set_number(*this, numbers, key, text))
            throw std::invalid_argument("zakotfs_sim: unknown device argument '" + key +
                                        "'; it takes model, air, serial" + keys_of(numbers) +
                                        keys());
    }
}

double Radio::rx_level() const {
    const SoapySDR::Range& gains = settings.model.rx.gains;
    return rx.gain - (gains.minimum() + gains.maximum()) / 2 + middle_level;
}

} // namespace gr::zakotfs::sim::soapy
