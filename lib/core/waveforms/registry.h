#pragma once

#include <gnuradio/zakotfs/core/waveform.h>

namespace gr::zakotfs {

/// All that the rest of the library knows of one waveform.
struct WaveformEntry {
    WaveformKind kind;
    const char* name;        ///< as links and packets spell it
    const char* modulator;   ///< the name of the block that makes its frames
    const char* demodulator; ///< and of the one that takes them apart
    std::shared_ptr<const Waveform> (*make)(const LinkConfig& link);
};

/// A waveform's folder holds one of these at namespace scope, so that no list of them is kept.
struct WaveformRegistration {
    explicit WaveformRegistration(const WaveformEntry& entry) noexcept;
};

/// Throws std::invalid_argument for a kind that no folder has registered.
const WaveformEntry& registered_waveform(WaveformKind kind);

/// As the link spells it, also for a plug-in. The text lasts as long as the process.
const char* waveform_name(const LinkConfig& link);

template <class Concrete>
std::shared_ptr<const Waveform> build_waveform(const LinkConfig& link) {
    return std::make_shared<Concrete>(link);
}

} // namespace gr::zakotfs
