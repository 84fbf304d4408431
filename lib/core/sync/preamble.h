#pragma once

#include "core/kernels/pulse_filter.h"
#include "core/sync/header.h"

#include <gnuradio/zakotfs/core/waveform.h>

namespace gr::zakotfs {

/// What comes before the frames of a burst, for every waveform (docs/air-interface.md): a chirp,
/// the header spread over its own pilot, the chirp again, and a silence that shows the noise.
/// It is a single carrier of constant modulus, so it can be stronger than the frames at no cost
/// in peak power. Lengths are in chips.
struct Preamble {
    static constexpr float boost = 2.2F; ///< in amplitude over the frames: 6.8 dB
    static constexpr double peak = 4;    ///< likewise, with the pulses' overshoot
    static constexpr float pilot_share = 0.35F;
    static constexpr size_t pulse_reach = 6;

    explicit Preamble(const FrameLayout& layout);

    /// The header's chips, of modulus 1.
    void spread(const Header& header, Span<Sample> chips) const;
    /// Which of the header's coded bits a chip carries.
    static size_t bit_of_chip(size_t chip) { return chip * 73 % header_coded_bits; }
    PulseFilter chip_filter() const { return {pulse, samples_per_chip, 2 * chips}; }

    size_t samples_per_chip;
    double chip_rate; ///< Hz
    size_t delay_chips;
    size_t stretch = 1; ///< scales every length, for wide bands and long echoes
    size_t chirp_chips;
    size_t header_chips;
    size_t silent_chips;
    size_t chips;
    std::vector<float> pulse;
    std::vector<Sample> chirp;
    std::vector<Sample> spreading;
};

} // namespace gr::zakotfs
