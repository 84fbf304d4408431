// No driver's source gives the noise, the DC spike or the LO's leakage, so those are assumed.
#include "model.h"

#include <stdexcept>

namespace gr::zakotfs::sim::soapy {
namespace {

SoapySDR::RangeList only(const std::vector<double>& megahertz) {
    SoapySDR::RangeList ranges;
    for (const double value : megahertz)
        ranges.emplace_back(1e6 * value, 1e6 * value);
    return ranges;
}

/// SoapyHackRF: HackRF_Settings.cpp, HackRF_Streaming.cpp and SoapyHackRF.hpp
Model hackrf() {
    Model model{};
    model.key = "hackrf";
    model.name = "HackRF";
    model.bits = 8;
    model.rates = only({1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20});
    model.frequencies = {0, 7250e6};
    const auto filters = only({1.75, 2.5, 3.5, 5, 5.5, 6, 7, 8, 9, 10, 12, 14, 15, 20, 24, 28});
    model.rx = {{"TX/RX"}, {0, 116}, filters, 131072, 15};
    model.tx = {{"TX/RX"}, {0, 61}, filters, 131072, 15};
    model.transfers = 4; // libhackrf's hackrf.c
    model.reports_overflows = true;
    model.noise = -43;
    model.dc_offset = 0.05;
    model.leakage = 0.01;
    return model;
}

/// SoapyPlutoSDR: PlutoSDR_Settings.cpp and PlutoSDR_Streaming.cpp. libiio keeps four buffers.
Model pluto() {
    Model model{};
    model.key = "pluto";
    model.name = "PlutoSDR";
    model.bits = 12;
    model.is_full_duplex = true;
    model.rates = {{25e6 / 384, 61.44e6}};
    model.frequencies = {70e6, 6e9};
    const auto filters = only({0.2, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10});
    model.rx = {{"A_BALANCED"}, {0, 73}, filters, 0, 4};
    model.tx = {{"A"}, {0, 89}, filters, 4096, 4};
    model.flushes = true;
    model.noise = -58;
    model.dc_offset = 0.003;
    model.leakage = 0.003;
    return model;
}

/// LimeSuite: SoapyLMS7/, src/API/lms7_device.cpp and src/protocols/Streamer.cpp
Model lime() {
    Model model{};
    model.key = "lime";
    model.name = "LimeSDR";
    model.bits = 12;
    model.is_full_duplex = true;
    model.rates = {{100e3, 61.44e6}};
    model.frequencies = {0, 3.8e9};
    // Two packets of 1,020 samples at a time, from a queue of 4 Mi samples.
    model.rx = {{"NONE", "LNAH", "LNAL", "LNAW"}, {-12, 61}, {{1.4001e6, 130e6}}, 2040, 2056};
    model.tx = {{"NONE", "BAND2", "BAND1"}, {-12, 64}, {{5e6, 130e6}}, 2040, 2056};
    model.takes_buffer_length = true;
    model.flushes = true;
    model.ticks_per_sample = 1;
    model.noise = -56;
    model.dc_offset = 0.01;
    model.leakage = 0.005;
    return model;
}

/// SoapyRTLSDR 0.3.3 with an R820T tuner: Settings.cpp, Streaming.cpp and SoapyRTLSDR.hpp
Model rtlsdr() {
    Model model{};
    model.key = "rtlsdr";
    model.name = "RTL-SDR";
    model.bits = 8;
    model.rates = {{225001, 300000}, {900001, 3200000}};
    model.frequencies = {24e6, 1764e6};
    model.rx = {{"RX"}, {0, 49.6}, {{0, 8e6}}, 131072, 15};
    model.reports_overflows = true;
    model.overflow_drains = true;
    // The radio has no clock. The driver makes one by counting, and this release counts bytes.
    model.ticks_per_sample = 2;
    model.noise = -43;
    model.dc_offset = 0.02;
    return model;
}

} // namespace

const Model& model_named(const std::string& key) {
    static const std::vector<Model> models{hackrf(), pluto(), lime(), rtlsdr()};
    for (const Model& model : models)
        if (model.key == key)
            return model;
    throw std::invalid_argument("zakotfs_sim: model=" + key +
                                " is not one of hackrf, pluto, lime and rtlsdr");
}

} // namespace gr::zakotfs::sim::soapy
