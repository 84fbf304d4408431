#include "blocks/burst_tags.h"

#include "core/link/burst_fields.h"
#include "core/waveforms/registry.h"

#include <algorithm>
#include <cmath>
#include <unordered_map>

namespace gr::zakotfs {
namespace {

/// The symbol of a string literal. Interning takes a global lock, so each thread remembers it.
const pmt::pmt_t& symbol(const char* literal) {
    thread_local std::unordered_map<const char*, pmt::pmt_t> known;
    pmt::pmt_t& entry = known[literal];
    if (!entry)
        entry = pmt::mp(literal);
    return entry;
}

pmt::pmt_t to_pmt(long value) { return pmt::from_long(value); }
pmt::pmt_t to_pmt(uint64_t value) { return pmt::from_uint64(value); }
pmt::pmt_t to_pmt(double value) { return pmt::from_double(value); }
pmt::pmt_t to_pmt(const std::vector<double>& values) {
    return pmt::init_f64vector(values.size(), values);
}
pmt::pmt_t to_pmt(const char* name) { return symbol(name); }

/// Unlike dict_add, this does not search the dictionary first.
auto prepender(pmt::pmt_t& dict) {
    return [&dict](const char* key, const auto& value) {
        dict = pmt::acons(symbol(key), to_pmt(value), dict);
    };
}

} // namespace

const pmt::pmt_t& burst_key() { return symbol("burst"); }
const pmt::pmt_t& burst_end_key() { return symbol("burst_end"); }

pmt::pmt_t header_dict(const BurstInfo& burst) {
    pmt::pmt_t dict = pmt::make_dict();
    visit_header_fields(burst, prepender(dict));
    prepender(dict)("noise", double{burst.noise});
    return dict;
}

pmt::pmt_t measured_dict(const BurstInfo& burst) {
    pmt::pmt_t dict = pmt::make_dict();
    visit_packet_fields(burst, prepender(dict));
    return dict;
}

void read_header_dict(const pmt::pmt_t& dict, BurstInfo& burst) {
    static const pmt::pmt_t mcs = symbol("mcs"), mcs_table = symbol("mcs_table"),
                            length = symbol("length"), sequence = symbol("sequence"),
                            noise = symbol("noise");
    for (pmt::pmt_t rest = dict; rest->is_pair(); rest = pmt::cdr(rest)) {
        const pmt::pmt_t entry = pmt::car(rest);
        if (!entry->is_pair())
            continue;
        const pmt::pmt_t key = pmt::car(entry), value = pmt::cdr(entry);
        if (!value->is_integer() && !value->is_uint64() && !value->is_real())
            continue;
        const double number =
            value->is_uint64() ? static_cast<double>(pmt::to_uint64(value)) : pmt::to_double(value);
        if (!(std::abs(number) < 1e15))
            continue;
        const auto whole = static_cast<int>(std::clamp(number, -1.0, 1e9));
        if (key == mcs)
            burst.mcs = whole;
        else if (key == mcs_table)
            burst.mcs_table = whole;
        else if (key == length)
            burst.length = std::max(whole, 0);
        else if (key == sequence)
            burst.sequence = static_cast<uint16_t>(static_cast<int64_t>(number));
        else if (key == noise)
            burst.noise = static_cast<float>(std::max(number, 0.0));
    }
}

BurstInfo untagged_burst(const LinkConfig& link) {
    BurstInfo burst;
    burst.waveform = link.waveform;
    burst.waveform_name = waveform_name(link);
    burst.mcs_table = link.mcs_table;
    burst.mcs = link.mcs;
    burst.own_mcs = link.own_mcs;
    burst.noise = 0.01F;
    return burst;
}

} // namespace gr::zakotfs
