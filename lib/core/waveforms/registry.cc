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
    return registered_waveform(link.waveform).make(link);
}

} // namespace gr::zakotfs
