// A whole receiver on arbitrary samples. Random bytes would never pass the detector, so the input
// is a list of steps that also send real bursts, forge headers, and damage what came before.
#include "../cxx/links.h"
#include "core/sync/burst_builder.h"
#include "fuzz.h"

#include <gnuradio/zakotfs/core/modem.h>

#include <random>

using namespace gr::zakotfs;

namespace {

constexpr size_t most_samples = 24000;
constexpr uint8_t payload_byte = 0xA7;

struct Sender {
    explicit Sender(const LinkConfig& config)
        : link(config), layout(make_waveform(link)->layout()), transmitter(link),
          builder(link, layout) {}

    LinkConfig link;
    FrameLayout layout;
    Transmitter transmitter;
    BurstBuilder builder;
};

Sender& sender_for(size_t choice) {
    static const std::vector<test::NamedLink> links = test::varied_links();
    static std::vector<std::unique_ptr<Sender>> senders(links.size());
    choice %= links.size();
    if (!senders[choice])
        senders[choice] = std::make_unique<Sender>(links[choice].config);
    return *senders[choice];
}

/// A true preamble with any header, and then up to two frames of one value.
void forge_burst(Sender& sender, test::FuzzInput& input, std::vector<Sample>& stream) {
    Header header;
    const auto flags = input.take<uint8_t>();
    header.version += flags % 16 == 1;
    header.waveform = flags % 16 == 2 ? static_cast<WaveformKind>(3) : sender.link.waveform;
    header.mcs_table = 1 + flags / 16 % 3;
    header.mcs = input.take<uint8_t>() % 28;
    header.length = std::max(1, input.take<uint16_t>() >> input.take<uint8_t>() % 16);
    const std::vector<Sample> frame(sender.layout.window, static_cast<float>(flags >> 7));
    sender.builder.begin(header);
    for (int n = 0; n < 2 && !sender.builder.complete(); ++n)
        sender.builder.add_frame(frame, stream);
}

void take_step(Sender& sender, test::FuzzInput& input, std::vector<Sample>& stream) {
    const auto step = input.take<uint8_t>();
    const size_t count = input.take<uint16_t>() % 4096;
    const size_t tail = stream.size() - std::min(count, stream.size());
    switch (step % 10) {
    case 0:
    case 1: {
        const std::vector<uint8_t> payload(1 + count % 128, payload_byte);
        sender.transmitter.send(payload, count, stream);
        break;
    }
    case 2:
        forge_burst(sender, input, stream);
        break;
    case 3: // Any bit patterns, over what is there.
        for (size_t n = tail; n < std::min(stream.size(), tail + step / 10 + 1); ++n)
            stream[n] = {input.take<float>(), input.take<float>()};
        break;
    case 4:
        stream.resize(stream.size() + count, step < 128 ? 0 : input.take<float>());
        break;
    case 5:
        stream.resize(tail);
        break;
    case 6: { // A gain step, over the whole range of a float.
        const float gain = std::ldexp(1.0F, input.take<int8_t>());
        for (size_t n = tail; n < stream.size(); ++n)
            stream[n] *= gain;
        break;
    }
    case 7: { // A carrier offset, or a tone where there was a constant.
        const double turns = input.take<int16_t>() / (step < 128 ? 2e6 : 65536.0);
        for (size_t n = tail; n < stream.size(); ++n)
            stream[n] *= Sample(std::polar(1.0, two_pi * turns * static_cast<double>(n)));
        break;
    }
    case 8: { // An echo.
        const size_t delay = 1 + input.take<uint8_t>();
        for (size_t n = stream.size(); n-- > std::max(tail, delay);)
            stream[n] += static_cast<float>(step) / 128 * stream[n - delay];
        break;
    }
    default: {
        std::minstd_rand generator(count + 1);
        std::uniform_real_distribution<float> uniform(-1, 1);
        const float level = std::ldexp(1.0F, -(step / 32));
        for (size_t n = tail; n < stream.size(); ++n)
            stream[n] += level * Sample{uniform(generator), uniform(generator)};
    }
    }
}

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
    test::FuzzInput input(data, size);
    Sender& sender = sender_for(input.take<uint8_t>());
    const size_t cut = 1 + input.take<uint16_t>();
    std::vector<Sample> stream;
    while (!input.empty() && stream.size() < most_samples)
        take_step(sender, input, stream);

    Receiver receiver(sender.link);
    std::vector<Packet> packets;
    for (size_t start = 0; start < stream.size(); start += cut)
        receiver.push({&stream[start], std::min(cut, stream.size() - start)}, packets);
    receiver.finish(packets);

    for (const Packet& packet : packets)
        test::insist(packet.payload ==
                         std::vector<uint8_t>(1 + packet.burst.sequence % 128, payload_byte),
                     "each packet was sent");
    const ReceiverCounts counts = receiver.counts();
    test::insist(counts.samples == stream.size(), "every sample is counted");
    test::insist(counts.detections == counts.header_failures + counts.foreign + counts.cut +
                                          counts.crc_failures + counts.packets,
                 "each detection has one outcome");
    return 0;
}
