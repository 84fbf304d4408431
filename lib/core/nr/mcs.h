#pragma once

#include <gnuradio/zakotfs/core/link_config.h>

namespace gr::zakotfs::nr {

struct Mcs {
    int qm;      ///< bits a symbol
    double rate; ///< target code rate
};

/// The one index of table 0. It names the modulation and the eighth in which the rate lies, so that
/// a receiver knows most bursts of another scheme by their header.
int own_index(const OwnMcs& own);

/// TS 38.214 Tables 5.1.3.1-1 to -3, without their reserved indices. Table 0 holds `own` alone.
bool has_mcs(int table, int index, const OwnMcs& own = {});
Mcs mcs(int table, int index, const OwnMcs& own = {});

} // namespace gr::zakotfs::nr
