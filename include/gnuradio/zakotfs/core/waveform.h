#pragma once

#include <gnuradio/zakotfs/core/antennas.h>
#include <gnuradio/zakotfs/core/link_config.h>
#include <gnuradio/zakotfs/core/types.h>

#include <memory>
#include <optional>
#include <vector>

namespace gr::zakotfs {

/// The sizes of one frame: a Zak-OTFS frame or a CP-OFDM slot.
///
/// Each frame is passed in a window of `window` samples, of the same size at both ends of the link.
/// The window holds the frame, the pulses' tails and room for the channel's echoes, so the windows
/// of a burst overlap and add. Lengths are in samples unless stated otherwise.
struct FrameLayout {
    double sample_rate = 0;  ///< Hz
    double bandwidth = 0;    ///< Hz, the band in which the SNR is defined
    size_t data_symbols = 0; ///< QAM symbols in a frame
    size_t window = 0;
    size_t lead = 0;      ///< from the window's first sample to the frame's nominal start
    size_t duration = 0;  ///< nominal length; also the frame's mean energy, for power 1
    size_t step = 0;      ///< from one frame's start to the next
    size_t onset = 0;     ///< by which the frame's time window opens before its start
    size_t delay_bin = 0; ///< spacing of the delays that the receiver prefers, or 0
    size_t max_delay = 0; ///< the delay spread that the frame is designed for
    size_t grid = 0;      ///< values in a demodulated grid
    size_t unfolded = 0;  ///< values in Observation::unfolded
    size_t taps = 0;      ///< values in a channel estimate
    double peak = 0;      ///< amplitude that a frame of power 1 almost never exceeds
    double occupied = 0;  ///< Hz, two-sided width outside which it is about 20 dB down
    size_t antennas = 1;  ///< receive antennas; the sizes above are per antenna
};

/// The shapes of one antenna's grid and taps, in C order. The taps may be followed by further
/// values, which only the waveform's own stages use.
struct FrameShapes {
    std::vector<size_t> grid;
    std::vector<size_t> taps;
};

/// A demodulated frame. Both parts are scaled so that noise of variance v on each input sample has
/// variance v x bandwidth / sample_rate, which is 1 / SNR for a frame of power 1.
///
/// The receive antenna is the first axis of both parts, and of the taps that go with them: each
/// antenna's values lie together. Antennas are scaled so that their thermal noise is equal, and the
/// strongest then has power 1.
struct Observation {
    Span<const Sample> grid; ///< Zak-OTFS: M x N, delay-major; CP-OFDM: symbols x sub-carriers
    /// Zak-OTFS: the matched filter's output before it is folded to M N samples. CP-OFDM: the
    /// correlation and the power of the cyclic prefixes.
    Span<const Sample> unfolded;
    size_t antennas = 1;
    /// If not empty, each antenna's noise variance, which overrides a stage's `noise` argument.
    Span<const float> noises{};

    /// One antenna's part of an array that holds all of them.
    template <class T>
    Span<T> part(Span<T> values, size_t index) const {
        const size_t count = values.size() / antennas;
        return values.subspan(index * count, count);
    }
    /// What one antenna received.
    Observation antenna(size_t index) const { return {part(grid, index), part(unfolded, index)}; }
    float noise_at(size_t index, float noise) const {
        return noises.empty() ? noise : noises[index];
    }
};

/// An equalizer's output: unbiased symbols, each modelled as the sent symbol plus circular Gaussian
/// noise of the given variance.
struct Equalized {
    Span<Sample> symbols;
    Span<float> variances;
};

/// Soft symbols: the mean and the variance of each data symbol, from the decoder's LLRs.
struct SymbolBeliefs {
    Span<const Sample> means;
    Span<const float> variances;
};

// Each stage below owns its scratch space, allocates nothing per frame, and serves one thread.
// Equalizers and refiners take all antennas at once. The other stages take one, so a receiver makes
// an estimator for each antenna. An antenna without a signal has taps of zero.

class FrameModulator {
public:
    virtual ~FrameModulator() = default;
    /// Takes `data_symbols` symbols of mean energy 1, and overwrites the whole window.
    virtual void modulate(Span<const Sample> symbols, Span<Sample> window) = 0;
};

class FrameDemodulator {
public:
    virtual ~FrameDemodulator() = default;
    /// Overwrites `grid` and `unfolded`. All three have the sizes in FrameLayout.
    virtual void demodulate(Span<const Sample> window, Span<Sample> grid,
                            Span<Sample> unfolded) = 0;
};

class ChannelEstimator {
public:
    virtual ~ChannelEstimator() = default;
    /// Discards what earlier frames showed, since the next frame belongs to another burst.
    virtual void begin_burst() {}
    /// Writes the channel estimate to `taps`. `noise` is the thermal noise variance. Returns the
    /// effective noise variance on a data cell: that noise plus the channel estimation error.
    virtual float estimate(const Observation& frame, float noise, Span<Sample> taps) = 0;
};

class Equalizer {
public:
    virtual ~Equalizer() = default;
    /// `noise` is the effective variance that the estimator returned. A built-in equalizer keeps no
    /// state between frames, so that frames can be spread over threads.
    virtual void equalize(const Observation& frame, Span<const Sample> taps, float noise,
                          const Equalized& out) = 0;
    /// For a user's equalizer, which gets every frame in order and may keep state through a burst.
    virtual void begin_burst() {}
};

/// One round of turbo equalization: a data-aided channel estimate, and then equalization with the
/// decoder's soft symbols as the prior.
class FrameRefiner {
public:
    virtual ~FrameRefiner() = default;
    /// `noise` is the thermal noise variance. `posterior` comes from the decoder's a posteriori
    /// LLRs, and `extrinsic` from its extrinsic ones. If `known_taps` is not empty, it replaces the
    /// channel estimate, for the known-channel bound. `out` must be extrinsic, without a symbol's
    /// own prior. On entry it holds the last round's result for this frame, or zero variances in
    /// the first round.
    virtual void refine(const Observation& frame, float noise, const SymbolBeliefs& posterior,
                        const SymbolBeliefs& extrinsic, Span<const Sample> known_taps,
                        const Equalized& out) = 0;
    /// The data-aided channel estimate alone, for use with another equalizer. Returns the effective
    /// noise variance, averaged over the antennas with a signal, or nothing if this refiner cannot
    /// estimate without equalizing.
    virtual std::optional<float> estimate(const Observation& /*frame*/, float /*noise*/,
                                          const SymbolBeliefs& /*posterior*/,
                                          Span<Sample> /*taps*/) {
        return {};
    }
};

/// Timing and carrier measurements from one frame's pilots, for the synchronizer's tracking.
struct PilotReading {
    /// The power-delay profile, over a fixed range around the frame's design delay spread.
    std::vector<float> profile;
    double profile_step = 1; ///< samples of delay between entries
    /// The pilots' correlation at `rotation_lag`. Summed over frames, its angle is 2 pi x
    /// `rotation_lag` x the mean Doppler shift. Without interference, its magnitude is about the
    /// signal power.
    std::complex<double> rotation;
    double rotation_lag = 1; ///< s
};

class PilotProbe {
public:
    virtual ~PilotProbe() = default;
    /// The result is valid until the next call.
    virtual const PilotReading& read(Span<const Sample> window) = 0;
};

/// The source of a receiver's timing and carrier, which sets the margins of its channel priors.
enum class Timing {
    acquired, ///< the synchronizer: first path near delay 0, mean Doppler near 0 Hz
    given,    ///< a simulation: delays start at 0, and there is no carrier offset
};

/// A frame layout, and a factory for each of its stages. All waveforms share the rest of a link.
class Waveform {
public:
    virtual ~Waveform() = default;
    virtual const FrameLayout& layout() const = 0;
    virtual std::unique_ptr<FrameModulator> modulator() const = 0;
    virtual std::unique_ptr<FrameDemodulator> demodulator() const = 0;
    virtual std::unique_ptr<PilotProbe> probe() const = 0;
    virtual std::unique_ptr<ChannelEstimator> estimator(Timing timing) const = 0;
    virtual std::unique_ptr<Equalizer> equalizer(Timing timing) const = 0;
    /// Null for ReceiverKind::paper, which takes no decoder feedback.
    virtual std::unique_ptr<FrameRefiner> refiner(Timing timing) const = 0;
    /// The taps that a perfect estimator would give, with time counted from the window's first
    /// sample. Only simulations call this, for bounds and for the estimation error.
    virtual void true_taps(Span<const Path> paths, Span<Sample> taps) const = 0;
    virtual FrameShapes shapes() const { return {{layout().grid}, {layout().taps}}; }
};

/// Throws std::invalid_argument, with the cause, for a link that cannot be built.
std::shared_ptr<const Waveform> make_waveform(const LinkConfig& link);

} // namespace gr::zakotfs
