#pragma once

#include "core/sync/header_reader.h"

namespace gr::zakotfs {

/// Of a burst's paths, in Hz. Each is the carrier offset plus a Doppler shift.
struct Frequencies {
    double mean = 0;
    double lowest = 0;
    double highest = 0;
};

/// What the preamble shows of a burst, in the input's own scale.
struct Acquisition {
    double timing = 0;     ///< samples from the candidate to where the first chip should be taken
    double first_path = 0; ///< likewise, to where that chip first arrives
    Frequencies frequencies;
    Span<const Sample> silence; ///< the samples that hold only noise and DC
    float signal = 0;           ///< power of the frames
    float noise = 0;            ///< power in the signal's bandwidth
    float raw_noise = 0;        ///< power in the whole sampled band
    float explained = 0;        ///< power of the header's own paths, as if it were not boosted
    float unexplained = 0;      ///< power of all else in the band during the header
    bool crowded = false;       ///< others send beside its band, so `raw_noise` does not hold later
};

/// Once the header is decoded all its chips are pilots. This measures the channel with them.
class Acquirer {
public:
    Acquirer(const LinkConfig& link, const FrameLayout& layout, const Preamble& preamble);

    /// Chips by which `acquire` looks further than the header reader did.
    size_t margin() const { return d_map.lags() / d_preamble.samples_per_chip + 2; }
    Acquisition acquire(const Sample* first_chip, const HeaderReader::Reading& reading);

private:
    struct Echo {
        double lag;
        float power;
        size_t cell; ///< the nearest lag of the map
    };
    double map_channel(const Sample* start, const HeaderReader::Reading& reading);
    std::pair<double, double> frequency_extent(const HeaderReader::Reading& reading);
    float explained_share() const;
    void find_echoes();
    bool is_side_lobe(double lag, int bin, float power);
    std::pair<double, double> echo_extent() const;
    double place_timing(double first, double last) const;
    void measure_noise(const Sample* first_path, Acquisition& result);

    FrameLayout d_layout;
    const Preamble& d_preamble;
    PulseFilter d_filter;
    std::vector<float> d_matched;
    AmbiguityMap d_map;
    AlignedVector<Sample> d_samples;
    PlanarRows d_signal;
    AlignedVector<Sample> d_chips;
    PlanarRows d_carrier;
    std::vector<float> d_powers;
    std::vector<float> d_profile; ///< power against lag, over the noise floor of one cell
    std::vector<float> d_highest; ///< the strongest cell at each lag, likewise
    std::vector<int> d_bins;      ///< where that cell lies
    std::vector<Echo> d_echoes;   ///< strongest first
};

} // namespace gr::zakotfs
