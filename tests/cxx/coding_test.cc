#include "core/nr/qam.h"
#include "core/nr/transport.h"
#include "core/sync/header.h"
#include "support.h"

namespace gr::zakotfs::test {

TEST_CASE("the CRC-16 has its published check value") {
    std::vector<uint8_t> message = {'1', '2', '3', '4', '5', '6', '7', '8', '9', 0, 0};
    nr::append_crc(nr::Crc::crc16, message.data(), 72);
    CHECK((message[9] << 8 | message[10]) == 0x31C3);
}

TEST_CASE("one encoder and decoder carry transport blocks of any size through noise") {
    const nr::TransportConfig configs[] = {{12000, 24000, 4, 0.5},  {8, 200, 2, 0.12},
                                           {4000, 20004, 6, 0.2},   {296, 600, 2, 0.5},
                                           {26000, 32000, 8, 0.81}, {1000, 1500, 6, 0.68}};
    nr::TransportEncoder encoder;
    nr::TransportDecoder decoder;
    with_each_instruction_set([&] {
        for (const nr::TransportConfig& config : configs) {
            CAPTURE(config.payload_bits);
            const std::vector<uint8_t> payload = random_bytes(config.payload_bits / 8, 1);
            std::vector<uint8_t> coded(config.coded_bits), decoded(payload.size());
            std::vector<Sample> symbols(config.coded_bits / config.qm);
            std::vector<float> llr(config.coded_bits);
            encoder.encode(config, payload, coded);
            nr::map(coded, config.qm, symbols);

            // 5 dB more than the capacity of a Gaussian channel asks for.
            const float variance = 0.3F / std::exp2(static_cast<float>(config.qm * config.rate));
            const std::vector<Sample> added = noise(symbols.size(), 2);
            for (size_t n = 0; n < symbols.size(); ++n)
                symbols[n] += std::sqrt(variance) * added[n];
            nr::demap(symbols, {&variance, 1}, config.qm, llr);

            decoder.begin(config);
            for (size_t r = 0; r < decoder.code_blocks(); ++r) {
                const Span<float> block(&llr[decoder.block_start(r)], decoder.block_bits(r));
                CHECK(decoder.decode_block(r, block, 25));
                decoder.extrinsic(block);
            }
            CHECK(decoder.finish(decoded));
            CHECK(decoded == payload);
        }
    });
}

TEST_CASE("a header is read alike with no wrong bit, and with any one") {
    const Header sent{air_interface_version, WaveformKind::zak, 1, 9, 500, 0xA5C3};
    const auto coded = encode_header(sent);
    for (size_t wrong = 0; wrong <= header_coded_bits; ++wrong) {
        std::array<float, header_coded_bits> soft{};
        for (size_t n = 0; n < soft.size(); ++n)
            soft[n] = (coded[n] != 0) == (n == wrong) ? 1 : -1;
        const std::optional<Header> read = decode_header(soft);
        REQUIRE(read);
        CHECK(encode_header(*read) == coded);
    }
}

TEST_CASE("the header survives one wrong bit in twelve") {
    const Header sent{air_interface_version, WaveformKind::ofdm, 2, 27, 65535, 40000};
    const auto coded = encode_header(sent);
    std::array<float, header_coded_bits> soft{};
    for (size_t n = 0; n < soft.size(); ++n)
        soft[n] = (coded[n] != 0) == (n % 12 == 0) ? 1 : -1;
    const std::optional<Header> read = decode_header(soft);
    REQUIRE(read);
    CHECK(encode_header(*read) == coded);
    CHECK(read->length == sent.length);
    CHECK(read->sequence == sent.sequence);
}

} // namespace gr::zakotfs::test
