#pragma once

#include "core/sync/ambiguity_map.h"
#include "core/sync/preamble.h"

namespace gr::zakotfs {

/// Looks for the header's pilot around a candidate, over delay and carrier offset, and decodes the
/// header with a rake whose fingers are the strong cells of that map.
class HeaderReader {
public:
    struct Reading {
        bool pilot_seen = false; ///< beyond doubt
        bool pilot_likely = false;
        std::optional<Header> header;
        ptrdiff_t strongest = 0; ///< samples from the candidate to the strongest path
        double frequency = 0;    ///< of that path, in cycles a chip
        Sample dc;               ///< after the matched filter
        float power = 0;         ///< of signal and noise, likewise
    };

    HeaderReader(const LinkConfig& link, const Preamble& preamble);

    /// Chips by which `read` looks before and after the preamble.
    size_t margin() const { return d_map.lags() / 2 + Preamble::pulse_reach; }
    /// `first_chip` points at the candidate's sample.
    Reading read(const Sample* first_chip);

private:
    struct Cell {
        int bin = 0;
        size_t lag = 0;
        float power = 0;
    };
    enum Row { combined, carrier, spreading, rows };

    Reading read_chips(const Sample* first_chip);
    Cell strongest_cell();
    void rake(const Cell& strongest, float floor);
    std::array<float, header_coded_bits> soft_bits(double frequency);

    const Preamble& d_preamble;
    PulseFilter d_filter;
    AmbiguityMap d_map;
    int d_finger_bins;
    AlignedVector<Sample> d_chips;
    PlanarRows d_signal;
    std::vector<Sample> d_roots; ///< of unity, one for each segment
    std::vector<Sample> d_gains;
    std::vector<float> d_powers;
    PlanarRows d_rows;
};

} // namespace gr::zakotfs
