// The header's decoder on any floats, and the frame count that follows from any header.
#include "core/sync/header.h"
#include "core/sync/burst_format.h"
#include "fuzz.h"

using namespace gr::zakotfs;

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
    test::FuzzInput input(data, size);
    Header sent;
    sent.version = input.take<uint8_t>() % 16;
    sent.waveform = static_cast<WaveformKind>(input.take<uint8_t>() % 4);
    sent.mcs_table = input.take<uint8_t>() % 4;
    sent.mcs = input.take<uint8_t>() % 32;
    sent.length = input.take<uint16_t>();
    sent.sequence = input.take<uint16_t>();
    const size_t symbols_per_frame = 1 + input.take<uint16_t>();

    const auto coded = encode_header(sent);
    std::array<float, header_coded_bits> soft{};
    std::transform(coded.begin(), coded.end(), soft.begin(),
                   [](uint8_t bit) { return bit ? -1.0F : 1.0F; });
    const std::optional<Header> clean = decode_header(soft);
    test::insist(clean && encode_header(*clean) == coded, "a clean header reads as it was sent");

    while (!input.empty()) {
        const size_t position = input.take<uint8_t>() % soft.size();
        soft[position] = input.take<float>();
    }
    const std::optional<Header> read = decode_header(soft);
    if (read && PacketFormat::exists(*read)) {
        const nr::Segmentation layout(PacketFormat(*read, symbols_per_frame).transport);
        test::insist(layout.config.coded_bits > layout.config.payload_bits, "the frames suffice");
    }
    return 0;
}
