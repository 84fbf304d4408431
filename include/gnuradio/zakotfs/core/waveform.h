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
/// A frame travels in a window of `window` samples, the same at both ends. Its nominal start is
/// `lead` samples in. The window also holds the pulses' tails and room for the channel's echoes,
/// so the windows of a burst overlap and add, `step` samples apart.
struct FrameLayout {
    double sample_rate = 0; ///< Hz
    double bandwidth = 0;   ///< Hz, in which SNR is defined
    size_t data_symbols = 0;
    size_t window = 0;
    size_t lead = 0;
    size_t duration = 0; ///< nominal; a frame's mean energy is this number, so its power is 1
    size_t step = 0;
    size_t onset = 0;     ///< samples by which a frame's time window opens before its start
    size_t delay_bin = 0; ///< samples between the delays that suit the receiver best; 0 if any do
    size_t max_delay = 0; ///< samples of delay spread that the frame is built for
    size_t grid = 0;      ///< values in a demodulated grid
    size_t unfolded = 0;  ///< values in the samples that go beside the grid
    size_t taps = 0;      ///< values in a channel estimate
    double peak = 0;      ///< amplitude that a frame of power 1 all but never exceeds
    double occupied = 0;  ///< Hz, beyond which the spectrum stays about 20 dB down
    size_t antennas = 1;  ///< that the receiver combines; the sizes above are those of one
};

/// One antenna's grid and taps as arrays, with the last axis running fastest. The taps may be
/// followed by further values, which only the waveform's own stages understand.
struct FrameShapes {
    std::vector<size_t> grid;
    std::vector<size_t> taps;
};

/// A demodulated frame. Both parts are scaled so that noise of variance v on each input sample
/// has variance v x bandwidth / sample_rate: for a frame of power 1 that is 1 / SNR.
///
/// The receive antenna is the first axis of both parts, and of the taps that go with them: each
/// antenna's values lie together. Antennas are scaled so that their thermal noise is equal, and the
/// strongest then has power 1.
struct Observation {
    Span<const Sample> grid;
    Span<const Sample> unfolded;
    size_t antennas = 1;
    /// If given, each antenna's own variance, in place of the `noise` that a stage is told.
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

/// Each data symbol as the sent symbol plus circular Gaussian noise of a known variance.
struct Equalized {
    Span<Sample> symbols;
    Span<float> variances;
};

/// What the decoder believes of each data symbol.
struct SymbolBeliefs {
    Span<const Sample> means;
    Span<const float> variances;
};

// Each stage below owns its scratch space: it allocates nothing for a frame, and serves one thread.
// Equalizers and refiners take all antennas at once, and the others one: a receiver makes an
// estimator for each. An antenna that hears nothing has taps of zero.

class FrameModulator {
public:
    virtual ~FrameModulator() = default;
    /// `symbols` has unit mean energy. Overwrites the whole window.
    virtual void modulate(Span<const Sample> symbols, Span<Sample> window) = 0;
};

class FrameDemodulator {
public:
    virtual ~FrameDemodulator() = default;
    virtual void demodulate(Span<const Sample> window, Span<Sample> grid,
                            Span<Sample> unfolded) = 0;
};

class ChannelEstimator {
public:
    virtual ~ChannelEstimator() = default;
    /// Forgets what earlier frames showed: the next frame crosses another channel.
    virtual void begin_burst() {}
    /// `noise` is the thermal noise variance of the observation. Returns the variance of all that
    /// `taps` leave unexplained on a data cell: that noise, and the effect of their own error.
    virtual float estimate(const Observation& frame, float noise, Span<Sample> taps) = 0;
};

class Equalizer {
public:
    virtual ~Equalizer() = default;
    /// `noise` is what the estimator returned. A waveform's own equalizer looks at this frame
    /// alone, so that frames may be shared among threads.
    virtual void equalize(const Observation& frame, Span<const Sample> taps, float noise,
                          const Equalized& out) = 0;
    /// For a user's equalizer, which gets every frame in order and may keep state through a burst.
    virtual void begin_burst() {}
};

/// One round of decoder feedback: estimates the channel again with the data as further pilots,
/// and equalizes with the decoder's beliefs as the prior.
class FrameRefiner {
public:
    virtual ~FrameRefiner() = default;
    /// `noise` is thermal. `posterior` holds all that is known of the symbols, and `extrinsic`
    /// only what the code added. With `known_taps` the channel is not estimated: that is the bound.
    /// `out` must not count a symbol's own prior. It comes holding the last round's result for this
    /// frame, with variances of zero before the first.
    virtual void refine(const Observation& frame, float noise, const SymbolBeliefs& posterior,
                        const SymbolBeliefs& extrinsic, Span<const Sample> known_taps,
                        const Equalized& out) = 0;
    /// The first half of a round alone, for another equalizer. It returns what an estimator does,
    /// as the mean of the antennas heard, or nothing if the halves cannot be parted.
    virtual std::optional<float> estimate(const Observation& /*frame*/, float /*noise*/,
                                          const SymbolBeliefs& /*posterior*/,
                                          Span<Sample> /*taps*/) {
        return {};
    }
};

/// What one frame's pilots say of timing and carrier.
struct PilotReading {
    /// Power against delay, in a fixed range around the frame's own delay spread.
    std::vector<float> profile;
    double profile_step = 1; ///< samples of delay between entries
    /// Summed over frames, the angle of this is 2 pi x `rotation_lag` x the mean Doppler shift.
    /// Its magnitude is about the signal power where the pilots are clean.
    std::complex<double> rotation;
    double rotation_lag = 1; ///< s
};

class PilotProbe {
public:
    virtual ~PilotProbe() = default;
    virtual const PilotReading& read(Span<const Sample> window) = 0;
};

/// How a receiver learns where the channel lies, which sets the margins of its priors.
enum class Timing {
    acquired, ///< from the signal: the first path lies near delay 0, the mean Doppler near 0
    given,    ///< by a simulation: delays start at 0, and there is no carrier offset
};

/// A waveform is a layout and the stages that fit it. All else in a link is shared.
class Waveform {
public:
    virtual ~Waveform() = default;
    virtual const FrameLayout& layout() const = 0;
    virtual std::unique_ptr<FrameModulator> modulator() const = 0;
    virtual std::unique_ptr<FrameDemodulator> demodulator() const = 0;
    virtual std::unique_ptr<PilotProbe> probe() const = 0;
    virtual std::unique_ptr<ChannelEstimator> estimator(Timing timing) const = 0;
    virtual std::unique_ptr<Equalizer> equalizer(Timing timing) const = 0;
    /// Null for the paper's receivers, which take no feedback.
    virtual std::unique_ptr<FrameRefiner> refiner(Timing timing) const = 0;
    /// The taps that a perfect estimator would give, with time counted from the window's first
    /// sample. Only simulations call this, for bounds and for the estimation error.
    virtual void true_taps(Span<const Path> paths, Span<Sample> taps) const = 0;
    virtual FrameShapes shapes() const { return {{layout().grid}, {layout().taps}}; }
};

/// Throws std::invalid_argument, with the cause, for a link that cannot be built.
std::shared_ptr<const Waveform> make_waveform(const LinkConfig& link);

} // namespace gr::zakotfs
