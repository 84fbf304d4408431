#pragma once

#include "core/sync/burst_builder.h"

namespace gr::zakotfs {

/// Puts a simulated frame into a burst before the channel, and has the synchronizer extract it
/// after.
class BurstPassage {
public:
    BurstPassage(const LinkConfig& link, std::shared_ptr<const Waveform> waveform);

    /// A stream of silence and then a burst of this frame, whose power stays 1.
    std::vector<Sample>& wrap(uint64_t frame, Span<const Sample> window);
    /// Samples of the last such stream before the frame's nominal start.
    size_t lead() const { return d_silence + d_format.first_window + d_format.layout.lead; }
    /// Runs a synchronizer, with no prior knowledge, on the received `streams`, which hold the
    /// antennas one after the other. Returns the noise variance that it measured, or nothing if it
    /// missed the burst.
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
