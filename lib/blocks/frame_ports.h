#pragma once

#include <gnuradio/block.h>
#include <gnuradio/zakotfs/core/waveform.h>

#include <initializer_list>

namespace gr::zakotfs {

/// A stream whose item is one frame's worth of T.
template <class T>
struct FramePort {
    explicit FramePort(size_t values);

    Span<const T> item(const void* buffer, size_t index) const {
        return {static_cast<const T*>(buffer) + index * length, used};
    }
    Span<T> item(void* buffer, size_t index) const {
        return {static_cast<T*>(buffer) + index * length, used};
    }
    int bytes() const { return static_cast<int>(length * sizeof(T)); }

    size_t used;
    size_t length; ///< more than `used` only where GNU Radio's buffer would otherwise be huge
};

/// Every kind of stream between a link's blocks. A receiver's window, grid, unfolded, taps and
/// noise hold all antennas, one after the other.
struct FramePorts {
    explicit FramePorts(const FrameLayout& layout);

    /// Makes a block's output buffers hold several frames.
    void size_buffers(gr::block& block) const;

    FramePort<Sample> symbols, sent_window, window, grid, unfolded, taps;
    FramePort<float> noise, variances, llr;
};

/// A stream of samples for each antenna.
gr::io_signature::sptr antenna_streams(size_t antennas);

/// A signature for items of these sizes. Without `required`, all must be connected.
gr::io_signature::sptr streams(std::initializer_list<int> sizes, int required = -1);

} // namespace gr::zakotfs
