#pragma once

// GNU Radio empties every buffer at unlock(), and makes new ones at start(). Just before either it
// calls each block's check_topology, with all threads stopped and the old buffers still whole. That
// is where a block saves, or counts, what is on its way.

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/types.h>

#include <vector>

namespace gr::zakotfs {

/// Call from start(). GNU Radio records each new buffer's size as the block's maximum, and a block
/// with a maximum gets the default size in its next run, whatever minimum it asks for. This undoes
/// that.
ZAKOTFS_API void keep_buffer_sizes(gr::block& block);

/// The samples that `reader` has not yet taken.
Span<const Sample> unread_samples(gr::buffer_reader& reader);

/// Call from start(). True if the block upstream does not save the unread input at this port.
bool must_keep_input(const gr::block& block, int port = 0);

/// Carries a buffer's last items and their tags into the next run.
class Carryover {
public:
    /// Call from check_topology(). Saves what no reader has taken, so that none gets a sample
    /// twice.
    void save();
    /// Instead saves the items from `first` on, read or not, which must be fewer than the buffer
    /// holds. The offsets of `tags` count from `first`.
    void save_from(uint64_t first, std::vector<gr::tag_t> tags);
    /// Call from start(). Writes the saved items to the new buffer.
    void restore(gr::buffer_sptr buffer);

private:
    gr::buffer_sptr d_buffer; ///< of the latest run, until it is saved
    std::vector<char> d_bytes;
    std::vector<gr::tag_t> d_tags;
};

/// Marks a block that saves its own unread output over a restart, so that its readers must not.
struct KeepsOutput {
    Carryover d_unread_output;
};

/// The blocks that lead from `from` to the first `Target` downstream, which is the last of them,
/// with one item out for each item in. Empty if there is no such way.
template <class Target>
std::vector<gr::block_sptr> blocks_up_to(const gr::block& from) {
    for (int port = 0; port < from.detail()->noutputs(); ++port) {
        const gr::buffer_sptr buffer = from.detail()->output(port);
        for (size_t index = 0; index < buffer->nreaders(); ++index) {
            const gr::block_sptr next = buffer->reader(index)->link();
            if (dynamic_cast<const Target*>(next.get()))
                return {next};
            if (next->relative_rate() != 1)
                continue;
            if (std::vector<gr::block_sptr> rest = blocks_up_to<Target>(*next); !rest.empty()) {
                rest.insert(rest.begin(), next);
                return rest;
            }
        }
    }
    return {};
}

} // namespace gr::zakotfs
