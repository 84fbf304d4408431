// Sends one packet through noise and receives it, with no flowgraph.
// Given a file name, it also saves the samples, which `zakotfs rx FILE.cf32` decodes.
#include <gnuradio/zakotfs/core/modem.h>

#include <fstream>
#include <iostream>
#include <random>
#include <string>

int main(int argc, char** argv) {
    namespace zak = gr::zakotfs;
    zak::LinkConfig link; // the `paper` profile
    link.mcs = 4;

    const std::string text =
        "hello from C++, in a packet that is long enough to need more than one frame";
    const std::vector<uint8_t> payload(text.begin(), text.end());
    std::vector<zak::Sample> samples;
    zak::Transmitter(link).send(payload, 0, samples);

    std::mt19937 generator(1);
    std::normal_distribution<float> noise(0, 0.01F);
    for (zak::Sample& sample : samples)
        sample += zak::Sample{noise(generator), noise(generator)};
    if (argc > 1)
        std::ofstream(argv[1], std::ios::binary)
            .write(reinterpret_cast<const char*>(samples.data()),
                   static_cast<std::streamsize>(samples.size() * sizeof(zak::Sample)));

    zak::Receiver receiver(link);
    std::vector<zak::Packet> packets;
    receiver.push(samples, packets);
    receiver.finish(packets);
    for (const zak::Packet& packet : packets)
        std::cout << std::string(packet.payload.begin(), packet.payload.end()) << " (SNR "
                  << packet.burst.snr_db << " dB)\n";
    return packets.size() == 1 ? 0 : 1;
}
