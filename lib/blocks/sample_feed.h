#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/types.h>

#include <condition_variable>
#include <mutex>

namespace gr::zakotfs {

/// A source that one thread outside the flowgraph feeds. Its output buffer is the only queue.
class ZAKOTFS_API sample_feed : public gr::sync_block {
public:
    /// It has an output for each antenna.
    sample_feed(size_t buffered_samples, size_t antennas);

    /// Waits up to `seconds` for the flowgraph to take the samples. Returns how many it took.
    /// The antennas' samples take turns, and those of one instant count as one.
    size_t offer(Span<const Sample> samples, double seconds);
    /// Waits up to `seconds` for free space in the output buffer, and gives where the next samples
    /// go. Samples that are written there and then offered are not copied. It is empty if no space
    /// comes, and always with several antennas.
    Span<Sample> room(double seconds);
    /// Ends the stream after the samples that were taken.
    void finish();

    bool start() override;
    int work(int room, gr_vector_const_void_star&, gr_vector_void_star& out) override;

private:
    size_t d_antennas;
    std::mutex d_mutex;
    std::condition_variable d_changed;
    Span<const Sample> d_offered;
    Span<Sample> d_room; ///< while `work` waits
    bool d_finished = false;
};

} // namespace gr::zakotfs
