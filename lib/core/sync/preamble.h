#pragma once

#include "core/kernels/pulse_filter.h"
#include "core/sync/header.h"

#include <gnuradio/zakotfs/core/waveform.h>

namespace gr::zakotfs {

/// The preamble of every waveform's bursts (docs/air-interface.md): a chirp, the header with a
/// pilot superimposed, the chirp again, and a silence in which the noise is measured. It is a
/// single carrier of constant modulus, so it can be stronger than the frames without raising the
/// burst's peak. Lengths are in chips.
struct Preamble {
    static constexpr float boost = 2.2F; ///< in amplitude over the frames: 6.8 dB
    static constexpr double peak = 4; ///< its peak over the frames' rms, with the pulses' overshoot
    static constexpr float pilot_share = 0.35F; ///< of the header's power
    static constexpr size_t pulse_reach = 6;    ///< to each side of the root-raised-cosine's centre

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
