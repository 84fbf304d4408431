#pragma once

#include "core/sync/header_reader.h"

namespace gr::zakotfs {

/// Of a burst's paths, in Hz. Each is the carrier offset plus a Doppler shift.
struct Frequencies {
    double mean = 0;
    double lowest = 0;
    double highest = 0;
};

/// The powers that the preamble measures on one antenna, in the input's own scale.
struct Levels {
    Span<const Sample> silence; ///< the samples that hold only noise and DC
    float signal = 0;           ///< power of the frames
    float noise = 0;            ///< power in the signal's bandwidth
    float raw_noise = 0;        ///< power in the whole sampled band
    float raw_header = 0;       ///< the total power in that band during the header
    float explained = 0;        ///< power in the header's detected paths, less the preamble's boost
    float unexplained = 0;      ///< the rest of the in-band power during the header
    float header_share = 0;     ///< the detected paths' share of the in-band power
    bool crowded = false;       ///< an adjacent channel is active, so `raw_noise` may not last
};

/// A burst's timing, frequency and levels, as estimated from its preamble.
struct Acquisition {
    double timing = 0;     ///< samples from the candidate to the timing reference for the frames
    double first_path = 0; ///< samples from the candidate to the earliest path
    Frequencies frequencies;
    PerAntenna<Levels> levels;
};

/// Data-aided acquisition. Once the header is decoded all its chips are known, so their
/// cross-ambiguity with the signal maps the channel's paths in delay and Doppler. The antennas
/// share one timing and one carrier, so the paths of all are pooled.
class Acquirer {
public:
    Acquirer(const LinkConfig& link, const FrameLayout& layout, const Preamble& preamble);

    /// Chips by which `acquire` looks further than the header reader did.
    size_t margin() const { return d_maps[0].lags() / d_preamble.samples_per_chip + 2; }
    Acquisition acquire(const PerAntenna<const Sample*>& first_chips,
                        const HeaderReader::Reading& reading);

private:
    struct Echo {
        double lag;
        float power;
        size_t cell; ///< the nearest lag of the map
    };
    /// The power of the maps' peaks, and its first moment over their bins.
    struct Centroid {
        double total = 1e-9;
        double moment = 0;
    };
    float map_channel(const Sample* start, const HeaderReader::Reading& reading, size_t antenna,
                      Centroid& centroid);
    void widen_extent(const AmbiguityMap& map, float header_power, double& lowest, double& highest);
    float explained_share(float peaks) const;
    void find_echoes();
    bool is_side_lobe(double lag, double bin, float power);
    std::pair<double, double> echo_extent() const;
    double place_timing(double first, double last) const;
    void measure_noise(const Sample* first_path, Levels& result);
    void measure_header(const Sample* header, float power, Levels& levels) const;

    FrameLayout d_layout;
    const Preamble& d_preamble;
    PulseFilter d_filter;
    std::vector<float> d_matched;
    std::deque<AmbiguityMap> d_maps; ///< one for each antenna
    AlignedVector<Sample> d_samples;
    PlanarRows d_signal;
    AlignedVector<Sample> d_chips;
    PlanarRows d_carrier;
    std::vector<float> d_profile; ///< the power delay profile, over the noise floor of one cell
    std::vector<float> d_highest; ///< the strongest cell at each lag, likewise
    std::vector<float> d_bins;    ///< where that cell lies
    std::vector<Echo> d_echoes;   ///< strongest first
};

} // namespace gr::zakotfs
