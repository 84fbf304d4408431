#pragma once

#include <gnuradio/zakotfs/api.h>
#include <gnuradio/zakotfs/core/packet.h>

#include <memory>

namespace gr::zakotfs {

class OwnStages;

/// Packets to bursts, with no flowgraph. It runs the same classes as the blocks.
class ZAKOTFS_API Transmitter {
public:
    explicit Transmitter(const LinkConfig& link);
    ~Transmitter();

    /// Appends to `out` the burst of a packet of 1 to 65,535 bytes, with a peak of at most 1. The
    /// burst's header carries `sequence`.
    void send(Span<const uint8_t> payload, uint16_t sequence, std::vector<Sample>& out);

private:
    struct Stages;
    std::unique_ptr<Stages> d_stages;
};

/// A stream of samples to packets, with no flowgraph and on the caller's thread.
class ZAKOTFS_API Receiver {
public:
    explicit Receiver(const LinkConfig& link);
    /// For the Python bindings, which put a user's stages in place of the waveform's.
    Receiver(const LinkConfig& link, std::shared_ptr<OwnStages> own);
    ~Receiver();

    /// Takes the next samples of the stream, in any number and at any gain. Appends the packets
    /// that they complete and whose CRC passes.
    void push(Span<const Sample> samples, std::vector<Packet>& packets);
    /// The same for several antennas, with one span for each. The spans must be of equal length.
    void push_antennas(Span<const Span<const Sample>> antennas, std::vector<Packet>& packets);
    /// Ends the stream, and appends the packets that were still being received.
    void finish(std::vector<Packet>& packets);
    /// The counts since the receiver was made.
    ReceiverCounts counts() const;
    /// From now on, a burst whose CRC fails is appended too, with an empty payload.
    void keep_failures();

private:
    struct Stages;
    std::unique_ptr<Stages> d_stages;
};

} // namespace gr::zakotfs
