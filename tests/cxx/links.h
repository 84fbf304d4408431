#pragma once

#include <gnuradio/zakotfs/core/link_config.h>

#include <vector>

namespace gr::zakotfs::test {

struct NamedLink {
    const char* name;
    LinkConfig config;
};

/// Small links that between them reach every waveform, receiver and solver.
inline std::vector<NamedLink> varied_links() {
    std::vector<NamedLink> links;
    const auto add = [&](const char* name, WaveformKind waveform) -> LinkConfig& {
        links.push_back({name, {}});
        links.back().config.waveform = waveform;
        return links.back().config;
    };
    add("zak", WaveformKind::zak);
    add("zak, paper's receiver", WaveformKind::zak).receiver = ReceiverKind::paper;
    add("ofdm", WaveformKind::ofdm);
    add("ofdm, paper's receiver", WaveformKind::ofdm).receiver = ReceiverKind::paper;
    add("zak over ofdm", WaveformKind::zak_over_ofdm).zak = {672e3, 12, 4};

    LinkConfig& wide = add("zak, banded in frequency", WaveformKind::zak);
    wide.zak = {3.84e6, 320, 4, PulseShape::rrc, 0.1, 0.2, 256};
    wide.zak.allocation = 3;
    wide.zak.pdr_db = -8;
    wide.max_doppler = 500;
    return links;
}

} // namespace gr::zakotfs::test
