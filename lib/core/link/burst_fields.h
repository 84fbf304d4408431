#pragma once

#include <gnuradio/zakotfs/core/packet.h>

namespace gr::zakotfs {

// What a packet's dictionary holds, for PDUs and for Python alike: visit(name, value), where a
// value is a long, a uint64_t, a double, a name or a vector of doubles.

template <class Visit>
void visit_header_fields(const BurstInfo& burst, const Visit& visit) {
    visit("sequence", long{burst.sequence});
    visit("mcs", long{burst.mcs});
    visit("mcs_table", long{burst.mcs_table});
    visit("length", static_cast<long>(burst.length));
    visit("frames", static_cast<long>(burst.frames));
}

template <class Visit>
void visit_packet_fields(const BurstInfo& burst, const Visit& visit) {
    visit("snr_db", burst.snr_db);
    if (burst.antennas > 1)
        visit("antenna_snr_db", std::vector<double>(burst.antenna_snr_db.data(),
                                                    burst.antenna_snr_db.data() + burst.antennas));
    visit("cfo_hz", burst.cfo_hz);
    visit("clock_ppm", burst.clock_ppm);
    visit("sample", burst.sample);
    visit("samples", burst.samples);
    visit("waveform", burst.waveform_name);
    visit_header_fields(burst, visit);
}

} // namespace gr::zakotfs
