#include "blocks/burst_tags.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::zakotfs {
namespace {

/// Interned once, since interning takes a global lock.
struct BurstKeys {
    pmt::pmt_t burst = pmt::mp("burst"), burst_end = pmt::mp("burst_end"), mcs = pmt::mp("mcs"),
               mcs_table = pmt::mp("mcs_table"), length = pmt::mp("length"),
               sequence = pmt::mp("sequence"), frames = pmt::mp("frames"), noise = pmt::mp("noise"),
               waveform = pmt::mp("waveform"), sample = pmt::mp("sample"),
               samples = pmt::mp("samples"), snr_db = pmt::mp("snr_db"), cfo_hz = pmt::mp("cfo_hz"),
               clock_ppm = pmt::mp("clock_ppm");
    std::array<pmt::pmt_t, 3> waveforms = {pmt::mp("zak"), pmt::mp("ofdm"),
                                           pmt::mp("zak-over-ofdm")};
};

const BurstKeys& burst_keys() {
    static const BurstKeys keys;
    return keys;
}

/// Unlike dict_add, this does not search the dictionary first.
void prepend(pmt::pmt_t& dict, const pmt::pmt_t& key, const pmt::pmt_t& value) {
    dict = pmt::acons(key, value, dict);
}

pmt::pmt_t header_fields(const BurstInfo& burst) {
    const BurstKeys& keys = burst_keys();
    pmt::pmt_t dict = pmt::make_dict();
    prepend(dict, keys.frames, pmt::from_long(static_cast<long>(burst.frames)));
    prepend(dict, keys.length, pmt::from_long(static_cast<long>(burst.length)));
    prepend(dict, keys.mcs_table, pmt::from_long(burst.mcs_table));
    prepend(dict, keys.mcs, pmt::from_long(burst.mcs));
    prepend(dict, keys.sequence, pmt::from_long(burst.sequence));
    return dict;
}

} // namespace

const pmt::pmt_t& burst_key() { return burst_keys().burst; }
const pmt::pmt_t& burst_end_key() { return burst_keys().burst_end; }

pmt::pmt_t header_dict(const BurstInfo& burst) {
    pmt::pmt_t dict = header_fields(burst);
    prepend(dict, burst_keys().noise, pmt::from_double(burst.noise));
    return dict;
}

pmt::pmt_t measured_dict(const BurstInfo& burst) {
    const BurstKeys& keys = burst_keys();
    pmt::pmt_t dict = header_fields(burst);
    prepend(dict, keys.waveform, keys.waveforms.at(static_cast<size_t>(burst.waveform)));
    prepend(dict, keys.samples, pmt::from_uint64(burst.samples));
    prepend(dict, keys.sample, pmt::from_uint64(burst.sample));
    prepend(dict, keys.clock_ppm, pmt::from_double(burst.clock_ppm));
    prepend(dict, keys.cfo_hz, pmt::from_double(burst.cfo_hz));
    prepend(dict, keys.snr_db, pmt::from_double(burst.snr_db));
    return dict;
}

void read_header_dict(const pmt::pmt_t& dict, BurstInfo& burst) {
    const BurstKeys& keys = burst_keys();
    for (pmt::pmt_t rest = dict; pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        const pmt::pmt_t entry = pmt::car(rest);
        if (!pmt::is_pair(entry))
            continue;
        const pmt::pmt_t key = pmt::car(entry), value = pmt::cdr(entry);
        if (!pmt::is_integer(value) && !pmt::is_uint64(value) && !pmt::is_real(value))
            continue;
        const double number = pmt::is_uint64(value) ? static_cast<double>(pmt::to_uint64(value))
                                                    : pmt::to_double(value);
        if (!(std::abs(number) < 1e15))
            continue;
        const auto whole = static_cast<int>(std::clamp(number, -1.0, 1e9));
        if (key == keys.mcs)
            burst.mcs = whole;
        else if (key == keys.mcs_table)
            burst.mcs_table = whole;
        else if (key == keys.length)
            burst.length = std::max(whole, 0);
        else if (key == keys.sequence)
            burst.sequence = static_cast<uint16_t>(static_cast<int64_t>(number));
        else if (key == keys.noise)
            burst.noise = static_cast<float>(std::max(number, 0.0));
    }
}

BurstInfo untagged_burst(const LinkConfig& link) {
    BurstInfo burst;
    burst.waveform = link.waveform;
    burst.mcs_table = link.mcs_table;
    burst.mcs = link.mcs;
    burst.noise = 0.01F;
    return burst;
}

} // namespace gr::zakotfs
