#pragma once

#include "core/sync/burst_builder.h"

namespace gr::zakotfs {

/// Takes a simulated frame through the air interface: into a burst before the channel, and out of
/// it, by the synchronizer, afterwards.
class BurstPassage {
public:
    BurstPassage(const LinkConfig& link, std::shared_ptr<const Waveform> waveform);

    /// A stream of silence and then a burst of this frame, whose power stays 1.
    std::vector<Sample>& wrap(uint64_t frame, Span<const Sample> window);
    /// Samples of the last such stream before the frame's nominal start.
    size_t lead() const { return d_silence + d_format.first_window + d_format.layout.lead; }
    /// Finds the frame in what the stream has become at each antenna, one after the other in
    /// `streams`, with a synchronizer that is told nothing.
    /// Gives the noise variance that it measured, or nothing if it missed the burst.
    std::optional<float> unwrap(Span<const Sample> streams, Span<Sample> windows);

private:
    LinkConfig d_link;
    std::shared_ptr<const Waveform> d_waveform;
    BurstFormat d_format;
    BurstBuilder d_builder;
    Header d_header;
    size_t d_silence = 0;
    std::vector<Sample> d_stream;
};

} // namespace gr::zakotfs
