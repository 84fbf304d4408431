#include "core/nr/transport.h"

#include "core/nr/bit_kernels.h"
#include "core/nr/bits.h"
#include "core/require.h"

namespace gr::zakotfs::nr {
namespace {

void write_payload(const uint8_t* transport, size_t bits, uint8_t* payload) {
    payload[bytes_for(bits) - 1] = 0;
    copy_bits(transport, 0, payload, 0, bits);
}

} // namespace

void TransportEncoder::encode(const TransportConfig& config, Span<const uint8_t> payload,
                              Span<uint8_t> coded) {
    const Segmentation layout(config);
    require(payload.size() >= bytes_for(config.payload_bits),
            "the payload is shorter than payload_bits");
    require(coded.size() >= config.coded_bits, "there is no room for the coded bits");
    d_transport.assign(bytes_for(layout.blocks * layout.segment_bits), 0);
    copy_bits(payload.data(), 0, d_transport.data(), 0, config.payload_bits);
    append_crc(layout.transport_crc, d_transport.data(), config.payload_bits);

    d_message.resize(bytes_for(layout.code.message_bits));
    for (size_t r = 0; r < layout.blocks; ++r) {
        copy_bits(d_transport.data(), r * layout.segment_bits, d_message.data(), 0,
                  layout.segment_bits);
        if (layout.blocks > 1)
            append_crc(Crc::crc24b, d_message.data(), layout.segment_bits);
        const Span<const uint8_t> codeword = d_ldpc.encode(layout.code, d_message.data());
        d_selected.resize(layout.block_bits(r));
        for_each_run(layout.code, config.rv, d_selected.size(),
                     [&](size_t sent, size_t position, size_t count) {
                         std::copy_n(&codeword[position], count, &d_selected[sent]);
                     });
        interleave(d_selected, config.qm, coded.data() + layout.block_start(r));
    }
}

void TransportDecoder::begin(const TransportConfig& config) {
    d_layout = Segmentation(config);
    d_last = {};
    d_transport.assign(bytes_for(d_layout.blocks * d_layout.segment_bits), 0);
    d_message.resize(bytes_for(d_layout.code.message_bits));
    d_block_ok.assign(d_layout.blocks, 0);
    d_soft_buffers.clear();
}

void TransportDecoder::await_retransmission(Span<const float> llr, int rv) {
    require(llr.size() == d_layout.config.coded_bits, "a transmission has one LLR for each bit");
    require(rv >= 0 && rv <= 3, "rv must be 0, 1, 2 or 3");
    LdpcCode& code = d_layout.code;
    d_soft_buffers.resize(d_layout.blocks * code.length());
    for (size_t r = 0; r < d_layout.blocks; ++r)
        if (!is_decoded(r))
            d_combiner.add(code, d_layout.config.rv, d_layout.config.qm,
                           llr.subspan(block_start(r), block_bits(r)),
                           {&d_soft_buffers[r * code.length()], code.length()});
    d_layout.config.rv = rv;
    code.used_rows |= rows_sent(code, rv, block_bits(d_layout.blocks - 1));
}

size_t TransportDecoder::block_start(size_t r) const {
    require(code_blocks() > 0 && r <= code_blocks(), "no such code block");
    return d_layout.block_start(r);
}

size_t TransportDecoder::block_bits(size_t r) const {
    require(r < code_blocks(), "no such code block");
    return d_layout.block_bits(r);
}

bool TransportDecoder::decode_block(size_t r, Span<const float> llr, int max_iterations) {
    require(llr.size() == block_bits(r), "a code block needs one LLR for each of its coded bits");
    const size_t kept = d_soft_buffers.size() / d_layout.blocks;
    d_decoder.decode(d_layout, llr, max_iterations, d_message.data(), {&d_last, 1},
                     {d_soft_buffers.data() + r * kept, kept});
    copy_bits(d_message.data(), 0, d_transport.data(), r * d_layout.segment_bits,
              d_layout.segment_bits);
    d_block_ok[r] = d_last.ok;
    return d_last.ok;
}

void TransportDecoder::extrinsic(Span<float> llr) {
    require(d_last.iterations > 0, "no code block has been decoded yet");
    d_decoder.extrinsic(d_layout.code, d_message.data(), d_last, llr);
}

bool TransportDecoder::finish(Span<uint8_t> payload) {
    const size_t bits = d_layout.config.payload_bits;
    require(code_blocks() > 0, "no transport block has been begun");
    require(payload.size() >= bytes_for(bits), "there is no room for the payload");
    write_payload(d_transport.data(), bits, payload.data());
    if (std::find(d_block_ok.begin(), d_block_ok.end(), 0) != d_block_ok.end())
        return false;
    return code_blocks() == 1 ||
           crc_holds(d_layout.transport_crc, d_transport.data(), bits + transport_crc_bits(bits));
}

void BatchDecoder::decode(const TransportConfig& config, Span<const float> llr, int max_iterations,
                          Span<uint8_t> payloads, Span<BlockResult> results) {
    const Segmentation layout(config);
    const size_t count = results.size(), payload_bytes = bytes_for(config.payload_bits);
    require(llr.size() == count * config.coded_bits, "each transport block needs coded_bits LLRs");
    require(payloads.size() >= count * payload_bytes, "there is no room for the payloads");
    if (layout.blocks == 1) {
        const size_t message_bytes = bytes_for(layout.code.message_bits);
        d_messages.resize(count * message_bytes);
        d_together.decode(layout, llr, max_iterations, d_messages.data(), results);
        for (size_t i = 0; i < count; ++i)
            write_payload(&d_messages[i * message_bytes], config.payload_bits,
                          &payloads[i * payload_bytes]);
        return;
    }
    // Segmentation leaves no lifting size under 208, and those fill the vectors by themselves.
    for (size_t i = 0; i < count; ++i) {
        d_alone.begin(config);
        int most = 0;
        for (size_t r = 0; r < layout.blocks; ++r) {
            const size_t start = i * config.coded_bits + layout.block_start(r);
            d_alone.decode_block(r, llr.subspan(start, layout.block_bits(r)), max_iterations);
            most = std::max(most, d_alone.iterations());
        }
        results[i] = {d_alone.finish(payloads.subspan(i * payload_bytes, payload_bytes)), false,
                      most};
    }
}

} // namespace gr::zakotfs::nr
