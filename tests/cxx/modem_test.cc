#include "core/channel/emulator.h"
#include "links.h"
#include "support.h"

#include <gnuradio/zakotfs/core/modem.h>
#include <gnuradio/zakotfs/core/waveform.h>

namespace gr::zakotfs::test {
namespace {

/// Sends these payloads over two paths with a radio's faults, and returns what arrives.
std::vector<Packet> carry(const LinkConfig& link, const std::vector<std::vector<uint8_t>>& payloads,
                          double snr_db, ReceiverCounts& counts) {
    Transmitter transmitter(link);
    std::vector<Sample> sent, heard;
    uint16_t sequence = 0;
    for (const auto& payload : payloads)
        transmitter.send(payload, sequence++, sent);

    const FrameLayout layout = make_waveform(link)->layout();
    ChannelConfig channel;
    channel.sample_rate = layout.sample_rate;
    channel.bandwidth = layout.bandwidth;
    channel.signal_power = 0;
    for (const Sample sample : sent)
        channel.signal_power += std::norm(sample) / static_cast<double>(sent.size());
    channel.paths = {{{0.9, 0, 300}}, {{{0, 0.4}, 2.2e-6, -400}}};
    channel.cfo = 9e3;
    channel.clock_ppm = -30;
    channel.dc = 0.2;
    channel.snr_db = snr_db;
    Emulator emulator(channel);
    emulator.process(sent, heard);
    emulator.flush(heard);

    Receiver receiver(link);
    std::vector<Packet> packets;
    receiver.push(heard, packets);
    receiver.finish(packets);
    counts = receiver.counts();
    return packets;
}

} // namespace

TEST_CASE("every link carries packets with every set of kernels") {
    const std::vector payloads = {random_bytes(1, 1), random_bytes(1200, 2), random_bytes(90, 3)};
    for (const NamedLink& link : varied_links())
        with_each_instruction_set([&] {
            INFO(std::string(link.name));
            ReceiverCounts counts;
            const std::vector<Packet> packets = carry(link.config, payloads, 22, counts);
            REQUIRE(packets.size() == payloads.size());
            for (size_t n = 0; n < packets.size(); ++n)
                CHECK(packets[n].payload == payloads[n]);
        });
}

TEST_CASE("a packet that noise has ruined is counted and not delivered") {
    for (NamedLink& link : varied_links()) {
        INFO(std::string(link.name));
        link.config.mcs = 20;
        ReceiverCounts counts;
        CHECK(carry(link.config, {random_bytes(600, 4)}, 7, counts).empty());
        CHECK(counts.crc_failures == 1);
    }
}

TEST_CASE("a link or packet that cannot be is refused") {
    LinkConfig link;
    Transmitter transmitter(link);
    std::vector<Sample> out;
    const std::vector<uint8_t> too_long(65536);
    CHECK_THROWS_AS(transmitter.send(too_long, 0, out), std::invalid_argument);
    CHECK_THROWS_AS(transmitter.send({}, 0, out), std::invalid_argument);
    link.zak.delay_bins = 0;
    CHECK_THROWS_AS(Receiver{link}, std::invalid_argument);
}

TEST_CASE("a linear waveform without its tables is refused") {
    LinkConfig link;
    link.waveform = WaveformKind::linear;
    CHECK_THROWS_AS(make_waveform(link), std::invalid_argument);
}

TEST_CASE("an observation has one antenna unless told, and gives each one's part") {
    const std::vector<Sample> grid{0, 1, 2, 3, 4, 5}, unfolded{6, 7, 8, 9};
    CHECK(Observation{grid, unfolded}.antenna(0).grid.size() == 6);
    const Observation second = Observation{grid, unfolded, 2}.antenna(1);
    CHECK(second.antennas == 1);
    CHECK(std::vector(second.grid.begin(), second.grid.end()) == std::vector<Sample>{3, 4, 5});
    CHECK(std::vector(second.unfolded.begin(), second.unfolded.end()) == std::vector<Sample>{8, 9});
}

} // namespace gr::zakotfs::test
