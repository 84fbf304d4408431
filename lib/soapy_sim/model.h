#pragma once

#include <SoapySDR/Types.hpp>

#include <cstdint>
#include <string>
#include <vector>

namespace gr::zakotfs::sim::soapy {

/// One direction of a radio. It has no antenna if the radio lacks that direction.
struct Side {
    std::vector<std::string> antennas; ///< the last is the default
    SoapySDR::Range gains;
    SoapySDR::RangeList bandwidths;
    int64_t buffer;  ///< samples per transfer between driver and radio; 0 for 1/60 s
    int64_t buffers; ///< that the driver can queue
};

/// What differs between the drivers. model.cc names the source file of each figure.
struct Model {
    std::string key, name;
    int bits;
    bool is_full_duplex;
    SoapySDR::RangeList rates;
    SoapySDR::Range frequencies;
    Side rx, tx;
    bool takes_buffer_length; ///< the stream argument bufferLength sets how many samples can wait

    bool flushes; ///< an end of burst sends a buffer that is not full
    /// USB transfers in flight, beyond the driver's own buffers. A driver that has any sends a
    /// whole buffer of zeros whenever it has no samples.
    int64_t transfers;

    bool reports_overflows;
    bool overflow_drains; ///< an overflow drops every queued buffer, not only the oldest
    int ticks_per_sample; ///< of its clock; 0 if it has none

    double noise;              ///< dBFS at the middle gain
    double dc_offset, leakage; ///< as fractions of full scale
};

/// Throws std::invalid_argument for a key that names none.
const Model& model_named(const std::string& key);

} // namespace gr::zakotfs::sim::soapy
