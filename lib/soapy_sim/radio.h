#pragma once

#include "model.h"
#include "sim_air/chain.h"
#include "sim_air/path.h"

namespace gr::zakotfs::sim::soapy {

/// The device arguments. docs/simulated-radio.md describes each.
struct Settings : Path {
    /// Throws std::invalid_argument for an unknown key or a bad value.
    explicit Settings(const SoapySDR::Kwargs& args);

    const Model& model;
    std::string air;
    double ppm = 0;            ///< crystal error, positive if it is fast
    double leakage;            ///< of full scale, at the transmitter's LO
    double overflow_every = 0; ///< s; 0 for never
};

/// The state that the device and its streams share. The chains hold what the host has set.
struct Radio {
    explicit Radio(const SoapySDR::Kwargs& args) : settings(args), air(settings.air) {}

    /// One crystal makes both the LO and the sample clock.
    double truly(double hertz) const { return hertz * (1 + 1e-6 * settings.ppm); }
    /// On the air, each model's lowest transmit gain and middle receive gain are a B200's.
    double tx_level() const { return tx.gain - settings.model.tx.gains.minimum(); }
    double rx_level() const;

    const Settings settings;
    Air air;
    Chain rx, tx;
};

} // namespace gr::zakotfs::sim::soapy
