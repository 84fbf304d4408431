#include "core/nr/base_graph.h"

#include "core/require.h"

#include <algorithm>

namespace gr::zakotfs::nr {

int lifting_set(size_t z) {
    if (z < 2 || z > max_lifting_size)
        return -1;
    while (z % 2 == 0)
        z /= 2;
    return z <= 15 ? static_cast<int>(z / 2) : -1;
}

LdpcCode whole_code(int graph, size_t z, size_t rows) {
    require(graph == 1 || graph == 2, "the base graph must be 1 or 2");
    require(lifting_set(z) >= 0, "the lifting size must be one of TS 38.212 Table 5.3.2-1");
    LdpcCode code{graph, z};
    code.message_bits = code.message_columns() * z;
    code.used_rows = (uint64_t{1} << std::min(rows, code.rows())) - 1;
    return code;
}

} // namespace gr::zakotfs::nr
