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

    /// Appends one burst for 1 to 65,535 bytes.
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

    /// Appends the good packets that these samples complete.
    void push(Span<const Sample> samples, std::vector<Packet>& packets);
    /// The same for a link with several antennas, each of which brings equally many samples.
    void push_antennas(Span<const Span<const Sample>> antennas, std::vector<Packet>& packets);
    /// Ends the stream, and appends what was still on its way.
    void finish(std::vector<Packet>& packets);
    ReceiverCounts counts() const;
    /// From now on, a burst whose CRC fails is appended too, with an empty payload.
    void keep_failures();

private:
    struct Stages;
    std::unique_ptr<Stages> d_stages;
};

} // namespace gr::zakotfs
