#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/types.h>

#include <mutex>
#include <vector>

namespace gr::zakotfs {

/// A sink that keeps a few rows of its stream, which a view reads from another thread.
class ZAKOTFS_API row_keeper : public gr::sync_block {
public:
    /// A row is `items` items of `item_length` values. It holds the latest `capacity` rows or,
    /// with `spread`, between half of that and all of it, evenly spaced over the whole stream.
    row_keeper(size_t item_length, size_t items, size_t capacity, bool spread);

    /// Oldest first.
    std::vector<Sample> rows() const;
    uint64_t rows_seen() const;

    int work(int items, gr_vector_const_void_star& in, gr_vector_void_star&) override;

private:
    void keep_spread(const Sample* row);
    Sample* slot(size_t index) { return &d_rows[index * d_length]; }

    const size_t d_items, d_length, d_capacity;
    const bool d_spread;
    mutable std::mutex d_rows_mutex;
    std::vector<Sample> d_rows;
    uint64_t d_seen = 0;
    uint64_t d_stride = 1;
};

} // namespace gr::zakotfs
