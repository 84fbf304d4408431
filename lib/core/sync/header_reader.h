#pragma once

#include "core/kernels/antennas.h"
#include "core/sync/ambiguity_map.h"
#include "core/sync/preamble.h"

#include <deque>

namespace gr::zakotfs {

/// Finds the header's pilot around a candidate in a cross-ambiguity map over delay and frequency,
/// and decodes the header with a rake receiver whose fingers are that map's strong cells. It tries
/// the likeliest antenna alone, and if that fails, combines the fingers of all.
class HeaderReader {
public:
    struct Reading {
        bool pilot_seen = false;   ///< the header decoded, or noise cannot explain the map's peak
        bool pilot_likely = false; ///< the peak was high enough to try decoding
        std::optional<Header> header;
        ptrdiff_t strongest = 0;   ///< samples from the candidate to the strongest path
        double frequency = 0;      ///< of that path, in cycles a chip
        PerAntenna<Sample> dc{};   ///< after the matched filter
        PerAntenna<float> power{}; ///< of signal and noise, likewise
    };

    /// How far the map reaches to each side.
    struct Extent {
        double frequency; ///< in cycles a chip
        size_t chips;
    };

    HeaderReader(const LinkConfig& link, const Preamble& preamble, Extent extent);

    /// Chips by which `read` looks before and after the preamble.
    size_t margin() const { return map().lags() / 2 + Preamble::pulse_reach; }
    double highest_frequency() const { return map().cycles_per_chip(map().highest_bin()); }
    /// The size of the map's transform, which sets its cost.
    size_t cells() const { return map().lags() * d_gains.size(); }
    /// `first_chips` point at the candidate's sample on each antenna.
    Reading read(const PerAntenna<const Sample*>& first_chips, size_t likeliest);
    /// One attempt on one antenna, with the map centred `chips` later and on `frequency`, in cycles
    /// a chip. It gives a header only from a peak that no signal outside the map could cause.
    Reading read_near(const PerAntenna<const Sample*>& first_chips, size_t antenna, long chips,
                      double frequency);

private:
    struct Cell {
        int bin = 0;
        size_t lag = 0;
        float power = 0;
    };
    enum Row { combined, carrier, spreading, rows };

    struct Branch {
        Branch(const Preamble& preamble, Extent extent);
        AmbiguityMap map;
        PlanarRows signal;
        float floor = 0; ///< the map's mean in noise
    };

    const AmbiguityMap& map() const { return d_branches[0].map; }
    Reading read_chips(const PerAntenna<const Sample*>& first_chips, size_t late, size_t likeliest);
    void load(const Sample* first_chip, size_t antenna, Reading& reading);
    void decode(size_t first, size_t end, Reading& reading);
    void decode_at(const Cell& strongest, float floor, size_t first, size_t end, Reading& reading);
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
    PlanarRows d_mixer; ///< for `read_near`
};

} // namespace gr::zakotfs
