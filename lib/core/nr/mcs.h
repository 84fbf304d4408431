#pragma once

#include <gnuradio/zakotfs/core/link_config.h>

namespace gr::zakotfs::nr {

struct Mcs {
    int qm;      ///< bits per symbol
    double rate; ///< target code rate
};

/// The MCS index of table 0. It encodes the modulation and the code rate to the nearest eighth
/// below, so that a receiver can reject most bursts of another scheme from their header.
int own_index(const OwnMcs& own);

/// TS 38.214 Tables 5.1.3.1-1 to -3, without their reserved indices. Table 0 holds `own` alone.
bool has_mcs(int table, int index, const OwnMcs& own = {});
Mcs mcs(int table, int index, const OwnMcs& own = {});

} // namespace gr::zakotfs::nr
