#include "core/simulation/burst_passage.h"

#include "core/channel/draws.h"
#include "core/kernels/vector_kernels.h"
#include "core/sync/burst_synchronizer.h"

namespace gr::zakotfs {
namespace {

// Samples of silence before a burst, in which the receiver learns its DC offset. Up to as many
// again are added at random, so that bursts fall at every position in the preamble search's blocks.
constexpr size_t least_silence = 2048;

LinkConfig at_native_rate(LinkConfig link) {
    link.capture_rate = 0;
    return link;
}

} // namespace

BurstPassage::BurstPassage(const LinkConfig& link, std::shared_ptr<const Waveform> waveform)
    : d_link(at_native_rate(link)), d_waveform(std::move(waveform)),
      d_format(d_link, d_waveform->layout()), d_builder(d_link, d_waveform->layout()),
      // The header announces the shortest packet, since the frame holds the simulator's own block.
      d_header{air_interface_version, link.waveform, link.mcs_table, link.mcs, 1, 0, link.own_mcs} {
}

std::vector<Sample>& BurstPassage::wrap(uint64_t frame, Span<const Sample> window) {
    d_header.sequence = static_cast<uint16_t>(frame);
    d_silence = least_silence + split_mix(0, frame) % least_silence;
    d_stream.assign(d_silence, Sample());
    d_builder.begin(d_header);
    while (!d_builder.complete())
        d_builder.add_frame(window, d_stream);
    copy_scaled(d_stream.data(), 1 / d_format.amplitude, d_stream.data(), d_stream.size());
    return d_stream;
}

std::optional<float> BurstPassage::unwrap(Span<const Sample> streams, Span<Sample> windows) {
    // A new synchronizer, so that a frame's result does not depend on the frames before it.
    BurstSynchronizer synchronizer(d_link, *d_waveform);
    const auto finds_frame = [&] {
        while (synchronizer.next_frame(windows))
            if (synchronizer.frame_index() == 0 &&
                synchronizer.burst().sequence == d_header.sequence)
                return true;
        return false;
    };
    PerAntenna<Span<const Sample>> antennas;
    for (size_t antenna = 0; antenna < d_format.layout.antennas; ++antenna)
        antennas[antenna] = streams.subspan(antenna * d_stream.size(), d_stream.size());
    for (size_t taken = 0; taken < d_stream.size();) {
        taken += synchronizer.push(antennas, taken);
        if (finds_frame())
            return synchronizer.burst().noise;
    }
    synchronizer.finish();
    return finds_frame() ? std::optional(synchronizer.burst().noise) : std::nullopt;
}

} // namespace gr::zakotfs
