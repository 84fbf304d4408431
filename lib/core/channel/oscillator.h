#pragma once

#include <gnuradio/zakotfs/core/types.h>

#include <array>
#include <memory>
#include <vector>

namespace gr::zakotfs {

/// The phase of an oscillator with the noise of TR 38.803's 29.55 GHz model.
///
/// Its spectrum spans eight decades, so it is a sum of bands. Each is white noise through a short
/// filter, at a quarter of the rate of the band above. The phase at a sample thus depends on the
/// seed, the stream and that sample's index alone, and is stationary from the first.
class Oscillator {
public:
    static constexpr double model_carrier = 29.55e9; ///< Hz; the phase grows with the carrier

    explicit Oscillator(double sample_rate);

    /// The phase in cycles at samples `first` onward. The view lasts until the next call.
    Span<const double> cycles(uint64_t seed, uint64_t stream, uint64_t first, size_t count);

private:
    static constexpr size_t filter_length = 129;
    using Filters = std::vector<std::array<float, filter_length>>;

    static std::shared_ptr<const Filters> filters_for(double sample_rate);
    void add_slower_band(uint64_t first, size_t count);

    std::shared_ptr<const Filters> d_filters;
    std::vector<double> d_cycles, d_slower;
    std::vector<Sample> d_noise;
    std::vector<float> d_band;
};

} // namespace gr::zakotfs
