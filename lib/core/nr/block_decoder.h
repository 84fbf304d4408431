#pragma once

#include "core/nr/ldpc_decoder.h"
#include "core/nr/ldpc_encoder.h"
#include "core/nr/rate_matching.h"
#include "core/nr/segmentation.h"

namespace gr::zakotfs::nr {

struct BlockResult {
    bool ok = false;
    bool gave_up = false; ///< it had stopped making progress
    int iterations = 0;
};

/// Rate recovery, LDPC decoding and the CRC check of code blocks, with early termination.
class BlockDecoder {
public:
    /// Decodes results.size() code blocks of one size, whose LLRs lie end to end, several at
    /// once where they are small. Each message takes bytes_for(code.message_bits) of `messages`.
    /// `earlier` is a single block's HARQ soft buffer.
    void decode(const Segmentation& layout, Span<const float> llr, int max_iterations,
                uint8_t* messages, Span<BlockResult> results, Span<const float> earlier = {});
    /// The extrinsic LLRs (posterior minus input) of the single block just decoded, in sent order.
    void extrinsic(const LdpcCode& code, const uint8_t* message, BlockResult result,
                   Span<float> llr);

private:
    struct Slot {
        bool busy = false;
        size_t block = 0;
        int iterations = 0;
        float best_score = 0;
        int stalls = 0; ///< iterations since the score last rose

        /// Takes one iteration's score. True if further iterations are unlikely to succeed.
        bool hopeless(float score, size_t message_bits);
    };

    RateRecovery d_recovery;
    LdpcDecoder d_ldpc;
    LdpcEncoder d_encoder;
    std::vector<Slot> d_slots;
    std::vector<int8_t> d_extrinsic;
};

} // namespace gr::zakotfs::nr
