#include "core/waveforms/registry.h"

#include "core/require.h"

#include <map>

namespace gr::zakotfs {
namespace {

std::map<WaveformKind, WaveformEntry>& entries() {
    static std::map<WaveformKind, WaveformEntry> by_kind;
    return by_kind;
}

} // namespace

WaveformRegistration::WaveformRegistration(const WaveformEntry& entry) noexcept {
    entries().emplace(entry.kind, entry);
}

const WaveformEntry& registered_waveform(WaveformKind kind) {
    const auto found = entries().find(kind);
    require(found != entries().end(), "unknown waveform");
    return found->second;
}

std::shared_ptr<const Waveform> make_waveform(const LinkConfig& link) {
    require(link.antennas >= 1 && static_cast<size_t>(link.antennas) <= most_antennas,
            "a receiver has 1 to 4 antennas");
    auto waveform = registered_waveform(link.waveform).make(link);
    require(waveform->layout().antennas == static_cast<size_t>(link.antennas),
            "this waveform's receiver serves one antenna");
    return waveform;
}

} // namespace gr::zakotfs
