#pragma once

#include "core/nr/block_decoder.h"
#include "core/nr/ldpc_encoder.h"
#include "core/nr/segmentation.h"

#include <vector>

// The transport channel of TS 38.212 7.2, before scrambling. Payloads are packed MSB first, coded
// bits are one a byte, and a positive LLR means 0. An object serves any series of configs, and
// allocates only to grow.
namespace gr::zakotfs::nr {

class TransportEncoder {
public:
    void encode(const TransportConfig& config, Span<const uint8_t> payload, Span<uint8_t> coded);

private:
    LdpcEncoder d_ldpc;
    std::vector<uint8_t> d_transport, d_message, d_selected;
};

/// Decodes a transport block one code block at a time, as their LLRs arrive.
class TransportDecoder {
public:
    void begin(const TransportConfig& config);
    size_t code_blocks() const { return d_layout.blocks; }
    /// Where code block r starts among the coded bits, and how many it has.
    size_t block_start(size_t r) const;
    size_t block_bits(size_t r) const;

    /// True if the code block's CRC holds. It may be called again with better LLRs.
    bool decode_block(size_t r, Span<const float> llr, int max_iterations);
    bool is_decoded(size_t r) const { return d_block_ok[r] != 0; }
    /// HARQ: adds this transmission's LLRs to the soft buffers of the code blocks that have failed.
    /// Later LLRs have redundancy version `rv`, and are combined with those buffers.
    void await_retransmission(Span<const float> llr, int rv);
    /// How many iterations the block last decoded took.
    int iterations() const { return d_last.iterations; }
    /// The extrinsic LLRs (posterior minus input) of the block last decoded, in sent order. If its
    /// CRC passed, they are all saturated.
    void extrinsic(Span<float> llr);
    /// Always writes the hard decisions. True if every CRC holds.
    bool finish(Span<uint8_t> payload);

private:
    Segmentation d_layout;
    BlockDecoder d_decoder;
    BlockResult d_last;
    std::vector<uint8_t> d_transport, d_message, d_block_ok;
    RateRecovery d_combiner;
    std::vector<float> d_soft_buffers; ///< code blocks x codeword; empty until a retransmission
};

/// Decodes many transport blocks of one config. Small ones share SIMD vectors, which does not
/// change their results.
class BatchDecoder {
public:
    /// `llr` holds coded_bits for each result, and `payloads` whole bytes for each.
    void decode(const TransportConfig& config, Span<const float> llr, int max_iterations,
                Span<uint8_t> payloads, Span<BlockResult> results);

private:
    BlockDecoder d_together;
    TransportDecoder d_alone;
    std::vector<uint8_t> d_messages;
};

} // namespace gr::zakotfs::nr
