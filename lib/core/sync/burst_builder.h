#pragma once

#include "core/channel/resampler.h"
#include "core/sync/burst_format.h"

namespace gr::zakotfs {

/// Puts the preamble before a packet's frames, overlaps them, and pads, scales and resamples the
/// burst. It holds one frame at a time.
class BurstBuilder {
public:
    BurstBuilder(const LinkConfig& link, const FrameLayout& layout);

    /// Returns the number of samples that the burst will have.
    size_t begin(const Header& header);
    bool complete() const { return d_frames_left == 0; }
    /// Appends the samples that no later frame can touch; after the last frame, all the rest.
    void add_frame(Span<const Sample> window, std::vector<Sample>& out);

private:
    void emit(size_t count, std::vector<Sample>& out);

    BurstFormat d_format;
    PulseFilter d_filter;
    std::optional<Resampler> d_resampler;
    FrameTurns d_turns;
    std::vector<Sample> d_chips;
    std::vector<Sample> d_pending;
    size_t d_next_window = 0; ///< in d_pending
    size_t d_frames_left = 0;
    size_t d_last_part = 0; ///< from the last window's start to the burst's end
    size_t d_samples_left = 0;
};

} // namespace gr::zakotfs
