#pragma once

#include <array>
#include <string>

namespace gr::zakotfs::sim {

/// The device arguments that say what lies between the air and a receiver's converter.
struct Path {
    double delay = 25e-6; ///< s
    double loss = 50;     ///< dB, with both gains at 0
    double noise = -110;  ///< dBFS, with the receive gain at 0
    double cfo = 0;       ///< Hz
    double clock_ppm = 0; ///< by which the transmitter's sample clock is the faster
    double dc_offset = 0; ///< of full scale, at the receiver's LO
    double fading = 0;    ///< the Doppler spread of one Rayleigh tap, in Hz; 0 for a steady path
    double seed = 1;

    /// False if `key` is none of these. Throws as parse_number does.
    bool set(const std::string& key, const std::string& text);
    /// ", delay, loss, ..."
    static std::string keys();
};

/// Throws std::invalid_argument for a text that is no number or is out of range.
double parse_number(const std::string& key, const std::string& text, double low, double high);

/// A device argument that is a number.
template <typename Owner>
struct Number {
    const char* key;
    double Owner::*field;
    double low, high;
};

template <typename Owner, size_t Count>
bool set_number(Owner& owner, const std::array<Number<Owner>, Count>& numbers,
                const std::string& key, const std::string& text) {
    for (const auto& number : numbers) {
        if (key == number.key) {
            owner.*number.field = parse_number(key, text, number.low, number.high);
            return true;
        }
    }
    return false;
}

template <typename Owner, size_t Count>
std::string keys_of(const std::array<Number<Owner>, Count>& numbers) {
    std::string keys;
    for (const auto& number : numbers)
        keys.append(", ").append(number.key);
    return keys;
}

} // namespace gr::zakotfs::sim
