#include "blocks/burst_tags.h"

#include "core/link/burst_fields.h"
#include "core/waveforms/registry.h"

#include <algorithm>
#include <cmath>
#include <string_view>
#include <tuple>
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
template <class Value>
void prepend(pmt::pmt_t& dict, const char* key, const Value& value) {
    dict = pmt::acons(symbol(key), to_pmt(value), dict);
}

/// The fields that bursts of one format have in common, and their keys.
auto format_of(const BurstInfo& burst) {
    return std::tie(burst.mcs, burst.mcs_table, burst.length, burst.frames, burst.samples,
                    burst.waveform_name);
}
constexpr bool is_format_key(std::string_view key) {
    return key == "mcs" || key == "mcs_table" || key == "length" || key == "frames" ||
           key == "samples" || key == "waveform";
}

/// A visitor that prepends either the format's fields or the others.
auto prepender(pmt::pmt_t& dict, bool of_format) {
    return [&dict, of_format](const char* key, const auto& value) {
        if (is_format_key(key) == of_format)
            prepend(dict, key, value);
    };
}

void read_entry(const pmt::pmt_t& entry, BurstInfo& burst) {
    static const pmt::pmt_t mcs = symbol("mcs"), mcs_table = symbol("mcs_table"),
                            length = symbol("length"), sequence = symbol("sequence"),
                            noise = symbol("noise");
    if (!entry->is_pair())
        return;
    const pmt::pmt_t key = pmt::car(entry), value = pmt::cdr(entry);
    if (!value->is_integer() && !value->is_uint64() && !value->is_real())
        return;
    const double number =
        value->is_uint64() ? static_cast<double>(pmt::to_uint64(value)) : pmt::to_double(value);
    if (!(std::abs(number) < 1e15))
        return;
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

} // namespace

const pmt::pmt_t& burst_key() { return symbol("burst"); }
const pmt::pmt_t& burst_end_key() { return symbol("burst_end"); }

void BurstDicts::share_format(const BurstInfo& burst) {
    if (d_header_tail && format_of(burst) == format_of(d_format))
        return;
    d_format = burst;
    d_header_tail = pmt::make_dict();
    d_measured_tail = nullptr;
    visit_header_fields(burst, prepender(d_header_tail, true));
}

pmt::pmt_t BurstDicts::header(const BurstInfo& burst) {
    share_format(burst);
    pmt::pmt_t dict = d_header_tail;
    visit_header_fields(burst, prepender(dict, false));
    prepend(dict, "noise", double{burst.noise});
    return dict;
}

pmt::pmt_t BurstDicts::measured(const BurstInfo& burst) {
    share_format(burst);
    if (!d_measured_tail) {
        d_measured_tail = pmt::make_dict();
        visit_packet_fields(burst, prepender(d_measured_tail, true));
    }
    pmt::pmt_t dict = d_measured_tail;
    visit_packet_fields(burst, prepender(dict, false));
    return dict;
}

void read_header_dict(const pmt::pmt_t& dict, BurstInfo& burst) {
    for (pmt::pmt_t rest = dict; rest->is_pair(); rest = pmt::cdr(rest))
        read_entry(pmt::car(rest), burst);
}

void HeaderDictReader::read(const pmt::pmt_t& dict, BurstInfo& burst) {
    pmt::pmt_t rest = dict;
    for (size_t entry = 0; entry < BurstDicts::own_header_entries && rest->is_pair(); ++entry) {
        read_entry(pmt::car(rest), burst);
        rest = pmt::cdr(rest);
    }
    if (rest != d_tail)
        read_header_dict(rest, burst);
    d_tail = std::move(rest);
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
