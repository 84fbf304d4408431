#pragma once

#include <gnuradio/zakotfs/core/waveform.h>

#include <vector>

namespace gr::zakotfs::ofdm {

inline constexpr size_t prb_carriers = 12;

/// The parts of a channel estimate, which lie one after the other.
template <class T>
struct Taps {
    /// Symbols x carriers: the diagonal of the paper's H_ofdm (equation 6).
    Span<T> gain;
    /// Symbols x carriers: the channel's linear change within a symbol, scaled so that its power
    /// is that of the ICI which it causes.
    Span<T> slope;
    /// Real. Their sum is how far a cell's estimation error lies above the slot's mean.
    Span<T> symbol_excess;
    Span<T> carrier_excess;
};

/// How much of a path is left in `Taps::gain`, when it turns by `cycles` during one FFT.
double gain_response(double cycles);
/// Likewise for `Taps::slope`.
std::complex<double> slope_response(double cycles);

/// Where everything lies in a frame of NR slots (TS 38.211 5.3.1 and 7.4.1.1.2). Receivers treat
/// it as one long slot, so they estimate across its slots' edges. Cells are symbol-major.
class Slot {
public:
    /// Throws std::invalid_argument for a numerology that cannot be built.
    explicit Slot(const LinkConfig& link);

    const FrameLayout& layout() const { return d_layout; }
    double spacing() const { return d_spacing; }
    size_t fft_size() const { return d_fft_size; }
    size_t carriers() const { return d_carriers; }
    size_t symbols() const { return d_bodies.size(); }
    size_t cells() const { return symbols() * d_carriers; }
    double seconds() const { return d_layout.duration / d_layout.sample_rate; }

    /// The window's first sample after the prefix of `symbol`.
    size_t body(size_t symbol) const { return d_bodies[symbol]; }
    size_t prefix(size_t symbol) const;
    /// A symbol's weight over the start of its prefix, where the one before fades out. It is
    /// empty with no windowing.
    const std::vector<float>& fade_in() const { return d_fade_in; }
    /// Seconds from the window's first sample to the middle of the body.
    double time(size_t symbol) const;
    /// Hz from the carrier.
    double frequency(size_t carrier) const;

    /// A carrier's slope x sent reaches the one `distance` above it times j x this, and the one as
    /// far below times -j x this: the DFT of a ramp of unit power, but for a small real part.
    float ici_weight(size_t distance) const;

    const std::vector<size_t>& dmrs_symbols() const { return d_dmrs_symbols; }
    const std::vector<size_t>& dmrs_carriers() const { return d_dmrs_carriers; }
    /// What DMRS symbol number `index` sends on its DMRS carriers, boost included.
    Span<const Sample> dmrs(size_t index) const;
    const std::vector<uint32_t>& data_carriers(size_t symbol) const;
    bool has_dmrs(size_t symbol) const;

    /// What a data symbol is multiplied by, so that the slot has power 1.
    float data_amplitude() const { return d_data_amplitude; }
    float dmrs_energy() const { return std::norm(d_dmrs.front()); }

    /// Divides the DMRS out of `cells`, one symbol's: the least-squares channel estimate.
    void read_dmrs(size_t index, const Sample* cells, Sample* estimates) const;

    template <class T>
    Taps<T> parts(Span<T> taps) const {
        return {taps.first(cells()), taps.subspan(cells(), cells()),
                taps.subspan(2 * cells(), symbols()),
                taps.subspan(2 * cells() + symbols(), d_carriers)};
    }
    void true_taps(Span<const Path> paths, Span<Sample> taps) const;

private:
    void place_symbols(const OfdmConfig& config);
    void shape_window(const OfdmConfig& config);
    void place_dmrs(const OfdmConfig& config);
    void set_levels(const OfdmConfig& config);

    FrameLayout d_layout;
    double d_spacing;
    size_t d_fft_size;
    size_t d_carriers;
    std::vector<size_t> d_bodies;
    std::vector<float> d_fade_in;
    std::vector<size_t> d_dmrs_symbols;
    std::vector<size_t> d_dmrs_carriers;
    std::vector<uint32_t> d_all_carriers;
    std::vector<uint32_t> d_carriers_beside_dmrs;
    std::vector<Sample> d_dmrs;
    float d_data_amplitude = 1;
};

} // namespace gr::zakotfs::ofdm
