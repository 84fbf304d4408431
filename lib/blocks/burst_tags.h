#pragma once

#include <gnuradio/zakotfs/core/packet.h>

#include <pmt/pmt.h>

namespace gr::zakotfs {

const pmt::pmt_t& burst_key();
const pmt::pmt_t& burst_end_key();

/// Makes the dictionaries of a stream's bursts. A dictionary is a linked list, and each entry costs
/// six allocations. So the fields that seldom change come last, and successive bursts share them.
class BurstDicts {
public:
    /// The entries that a `header` has before its shared ones.
    static constexpr size_t own_header_entries = 2;

    /// The value of a `burst` tag: the header's fields, the frames and the noise.
    pmt::pmt_t header(const BurstInfo& burst);
    /// That of a `burst_end` tag, and a PDU's dictionary: the measurements too.
    pmt::pmt_t measured(const BurstInfo& burst);

private:
    void share_format(const BurstInfo& burst);

    BurstInfo d_format;
    pmt::pmt_t d_header_tail, d_measured_tail;
};

/// Overwrites those of the header's fields and the noise that `dict` holds as numbers.
void read_header_dict(const pmt::pmt_t& dict, BurstInfo& burst);

/// Reads a stream's `burst` tags into one BurstInfo, and skips the entries that a dictionary shares
/// with the one before.
class HeaderDictReader {
public:
    void read(const pmt::pmt_t& dict, BurstInfo& burst);

private:
    pmt::pmt_t d_tail;
};

/// What frames are taken to be before any tag has said otherwise.
BurstInfo untagged_burst(const LinkConfig& link);

} // namespace gr::zakotfs
