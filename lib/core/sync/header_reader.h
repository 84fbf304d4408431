#pragma once

#include "core/kernels/antennas.h"
#include "core/sync/ambiguity_map.h"
#include "core/sync/preamble.h"

#include <deque>

namespace gr::zakotfs {

/// Looks for the header's pilot around a candidate, over delay and carrier offset, and decodes the
/// header with a rake whose fingers are the strong cells of that map. It tries the likeliest
/// antenna alone, and if that fails, rakes them all together.
class HeaderReader {
public:
    struct Reading {
        bool pilot_seen = false; ///< beyond doubt
        bool pilot_likely = false;
        std::optional<Header> header;
        ptrdiff_t strongest = 0;   ///< samples from the candidate to the strongest path
        double frequency = 0;      ///< of that path, in cycles a chip
        PerAntenna<Sample> dc{};   ///< after the matched filter
        PerAntenna<float> power{}; ///< of signal and noise, likewise
    };

    HeaderReader(const LinkConfig& link, const Preamble& preamble);

    /// Chips by which `read` looks before and after the preamble.
    size_t margin() const { return map().lags() / 2 + Preamble::pulse_reach; }
    /// `first_chips` point at the candidate's sample on each antenna.
    Reading read(const PerAntenna<const Sample*>& first_chips, size_t likeliest);

private:
    struct Cell {
        int bin = 0;
        size_t lag = 0;
        float power = 0;
    };
    enum Row { combined, carrier, spreading, rows };

    struct Branch {
        Branch(const LinkConfig& link, const Preamble& preamble);
        AmbiguityMap map;
        PlanarRows signal;
        float floor = 0; ///< the map's mean in noise
    };

    const AmbiguityMap& map() const { return d_branches[0].map; }
    Reading read_chips(const PerAntenna<const Sample*>& first_chips, size_t late, size_t likeliest);
    void load(const Sample* first_chip, size_t antenna, Reading& reading);
    void decode(size_t first, size_t end, Reading& reading);
    Cell strongest_cell(const AmbiguityMap& map);
    Cell strongest_joint_cell();
    void rake(const Branch& branch, const Cell& strongest, float least);
    std::array<float, header_coded_bits> soft_bits(double frequency);

    const Preamble& d_preamble;
    PulseFilter d_filter;
    std::deque<Branch> d_branches;
    int d_finger_bins;
    AlignedVector<Sample> d_chips;
    std::vector<Sample> d_roots; ///< of unity, one for each segment
    std::vector<Sample> d_gains;
    std::vector<float> d_powers, d_sums;
    PlanarRows d_rows;
};

} // namespace gr::zakotfs
