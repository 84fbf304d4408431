#include "core/waveforms/registry.h"

#include "core/require.h"
#include "core/waveforms/generic/linear_frame.h"
#include "core/waveforms/generic/waveform.h"

#include <map>
#include <mutex>
#include <set>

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
    const auto found = entries().find(static_cast<WaveformKind>(static_cast<int>(kind) % 4));
    require(found != entries().end(), "unknown waveform");
    return found->second;
}

const char* waveform_name(const LinkConfig& link) {
    if (!link.linear)
        return registered_waveform(link.waveform).name;
    static std::mutex mutex;
    static std::set<std::string> names;
    const std::scoped_lock lock(mutex);
    return names.insert(link.linear->name).first->c_str();
}

std::shared_ptr<const Waveform> make_waveform(const LinkConfig& link) {
    require(link.antennas >= 1 && static_cast<size_t>(link.antennas) <= most_antennas,
            "a receiver has 1 to 4 antennas");
    const WaveformEntry& entry = registered_waveform(link.waveform);
    auto waveform = entry.make(link);
    if (link.linear && entry.kind != WaveformKind::linear)
        waveform = generic::with_generic_receiver(link, std::move(waveform));
    require(waveform->layout().antennas == static_cast<size_t>(link.antennas),
            "this waveform's receiver serves one antenna");
    return waveform;
}

} // namespace gr::zakotfs
