#include "core/zak/waveform.h"
#include "core/require.h"

namespace gr::zakotfs {

std::shared_ptr<const Waveform> make_waveform(const LinkConfig& link) {
    require(link.waveform == WaveformKind::zak, "unknown waveform");
    return make_zak_waveform(link);
}

} // namespace gr::zakotfs
