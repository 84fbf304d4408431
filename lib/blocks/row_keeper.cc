#include "blocks/row_keeper.h"

#include "blocks/frame_ports.h"
#include "core/require.h"

#include <algorithm>

namespace gr::zakotfs {

row_keeper::row_keeper(size_t item_length, size_t items, size_t capacity, bool spread)
    : gr::sync_block("row_keeper", streams({}), streams({})), d_items(items),
      d_length(item_length * items), d_capacity(capacity), d_spread(spread) {
    const double values = static_cast<double>(item_length) * items * capacity;
    require(values >= 1 && values <= 1 << 27, "a view keeps 1 to 2^27 values");
    require(!spread || capacity % 2 == 0, "spread rows need an even capacity");
    d_rows.resize(d_length * capacity);
    set_input_signature(streams({static_cast<int>(item_length * sizeof(Sample))}));
    set_output_multiple(static_cast<int>(items));
}

std::vector<Sample> row_keeper::rows() const {
    const std::scoped_lock lock(d_rows_mutex);
    const uint64_t taken = (d_seen + d_stride - 1) / d_stride;
    std::vector<Sample> rows(std::min<uint64_t>(taken, d_capacity) * d_length);
    const size_t oldest = taken > d_capacity ? taken % d_capacity : 0;
    const Sample* first = d_rows.data();
    std::rotate_copy(first, first + oldest * d_length, first + rows.size(), rows.begin());
    return rows;
}

uint64_t row_keeper::rows_seen() const {
    const std::scoped_lock lock(d_rows_mutex);
    return d_seen;
}

int row_keeper::work(int items, gr_vector_const_void_star& in, gr_vector_void_star&) {
    const size_t count = items / d_items;
    const std::scoped_lock lock(d_rows_mutex);
    for (size_t index = 0; index < count; ++index, ++d_seen) {
        const Sample* row = static_cast<const Sample*>(in[0]) + index * d_length;
        if (d_spread)
            keep_spread(row);
        else if (index + d_capacity >= count)
            std::copy_n(row, d_length, slot(d_seen % d_capacity));
    }
    return static_cast<int>(count * d_items);
}

void row_keeper::keep_spread(const Sample* row) {
    if (d_seen % d_stride != 0)
        return;
    if (d_seen / d_stride == d_capacity) {
        for (size_t index = 1; index < d_capacity / 2; ++index)
            std::copy_n(slot(2 * index), d_length, slot(index));
        d_stride *= 2;
    }
    std::copy_n(row, d_length, slot(d_seen / d_stride));
}

} // namespace gr::zakotfs
