#include "core/nr/mcs.h"

#include "core/require.h"

#include <gnuradio/zakotfs/core/types.h>

#include <algorithm>
#include <iterator>

namespace gr::zakotfs::nr {
namespace {

struct McsEntry {
    int qm;
    double rate_x1024;
};

constexpr McsEntry mcs_table_1[] = {{2, 120}, {2, 157}, {2, 193}, {2, 251}, {2, 308}, {2, 379},
                                    {2, 449}, {2, 526}, {2, 602}, {2, 679}, {4, 340}, {4, 378},
                                    {4, 434}, {4, 490}, {4, 553}, {4, 616}, {4, 658}, {6, 438},
                                    {6, 466}, {6, 517}, {6, 567}, {6, 616}, {6, 666}, {6, 719},
                                    {6, 772}, {6, 822}, {6, 873}, {6, 910}, {6, 948}};
constexpr McsEntry mcs_table_2[] = {{2, 120}, {2, 193}, {2, 308},   {2, 449}, {2, 602}, {4, 378},
                                    {4, 434}, {4, 490}, {4, 553},   {4, 616}, {4, 658}, {6, 466},
                                    {6, 517}, {6, 567}, {6, 616},   {6, 666}, {6, 719}, {6, 772},
                                    {6, 822}, {6, 873}, {8, 682.5}, {8, 711}, {8, 754}, {8, 797},
                                    {8, 841}, {8, 885}, {8, 916.5}, {8, 948}};
constexpr McsEntry mcs_table_3[] = {{2, 30},  {2, 40},  {2, 50},  {2, 64},  {2, 78},  {2, 99},
                                    {2, 120}, {2, 157}, {2, 193}, {2, 251}, {2, 308}, {2, 379},
                                    {2, 449}, {2, 526}, {2, 602}, {4, 340}, {4, 378}, {4, 434},
                                    {4, 490}, {4, 553}, {4, 616}, {6, 438}, {6, 466}, {6, 517},
                                    {6, 567}, {6, 616}, {6, 666}, {6, 719}, {6, 772}};

Span<const McsEntry> mcs_entries(int table) {
    switch (table) {
    case 1:
        return {mcs_table_1, std::size(mcs_table_1)};
    case 2:
        return {mcs_table_2, std::size(mcs_table_2)};
    case 3:
        return {mcs_table_3, std::size(mcs_table_3)};
    default:
        return {};
    }
}

} // namespace

int own_index(const OwnMcs& own) {
    return 8 * (own.qm / 2 - 1) + std::min(static_cast<int>(8 * own.rate), 7);
}

bool has_mcs(int table, int index, const OwnMcs& own) {
    if (table == 0)
        return own.qm > 0 && own.rate > 0 && index == own_index(own);
    return index >= 0 && static_cast<size_t>(index) < mcs_entries(table).size();
}

Mcs mcs(int table, int index, const OwnMcs& own) {
    require(has_mcs(table, index, own),
            "no such MCS: tables 1 and 3 hold 0 to 28, and table 2 holds 0 to 27");
    if (table == 0)
        return {own.qm, own.rate};
    const McsEntry& entry = mcs_entries(table)[index];
    return {entry.qm, entry.rate_x1024 / 1024};
}

} // namespace gr::zakotfs::nr
