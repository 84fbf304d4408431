#include "core/waveforms/ofdm/waveform.h"
#include "core/require.h"
#include "core/waveforms/zak/waveform.h"

namespace gr::zakotfs {

std::shared_ptr<const Waveform> make_waveform(const LinkConfig& link) {
    if (link.waveform == WaveformKind::ofdm || link.waveform == WaveformKind::zak_over_ofdm)
        return make_ofdm_waveform(link);
    require(link.waveform == WaveformKind::zak, "unknown waveform");
    return make_zak_waveform(link);
}

} // namespace gr::zakotfs
