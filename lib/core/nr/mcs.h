#pragma once

namespace gr::zakotfs::nr {

struct Mcs {
    int qm;      ///< bits a symbol
    double rate; ///< target code rate
};

/// TS 38.214 Tables 5.1.3.1-1 to -3, without their reserved indices.
bool has_mcs(int table, int index);
Mcs mcs(int table, int index);

} // namespace gr::zakotfs::nr
