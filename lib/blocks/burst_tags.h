#pragma once

#include <gnuradio/zakotfs/core/packet.h>

#include <pmt/pmt.h>

namespace gr::zakotfs {

const pmt::pmt_t& burst_key();
const pmt::pmt_t& burst_end_key();

/// The value of a `burst` tag: the header's fields, the frames and the noise.
pmt::pmt_t header_dict(const BurstInfo& burst);
/// That of a `burst_end` tag, and a PDU's dictionary: the measurements too.
pmt::pmt_t measured_dict(const BurstInfo& burst);
/// Overwrites those of the header's fields and the noise that `dict` holds as numbers.
void read_header_dict(const pmt::pmt_t& dict, BurstInfo& burst);

/// What frames are taken to be before any tag has said otherwise.
BurstInfo untagged_burst(const LinkConfig& link);

} // namespace gr::zakotfs
