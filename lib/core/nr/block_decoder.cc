#include "core/nr/block_decoder.h"

#include "core/nr/bits.h"
#include "core/require.h"

namespace gr::zakotfs::nr {

namespace {

/// Cycles in the Tanner graph make a failed block's LLRs overconfident. These empirical factors
/// scale its extrinsic LLRs, where the iterations ran out and where the decoder stalled.
constexpr float unsettled_trust = 0.8F;
constexpr float stalled_trust = 0.95F;
/// The extrinsic LLR of each bit once the CRC passes.
constexpr float certain_llr = 40;

} // namespace

// Early termination: give up once the score has not risen by 5 % for `patience` iterations. Short
// and nearly decoded blocks get longer, since they often still converge. The constants are
// empirical, fitted on AWGN so that giving up adds under 1 % to the number of failures.
bool BlockDecoder::Slot::hopeless(float score, size_t message_bits) {
    if (score > best_score * 1.05F) {
        best_score = score;
        stalls = 0;
        return false;
    }
    const float patience =
        2 + (40 + 4e5F / static_cast<float>(message_bits)) * best_score * best_score;
    return static_cast<float>(++stalls) >= patience;
}

void BlockDecoder::decode(const Segmentation& layout, Span<const float> llr, int max_iterations,
                          uint8_t* messages, Span<BlockResult> results, Span<const float> earlier) {
    require(max_iterations >= 1, "the decoder needs at least one iteration");
    if (results.empty())
        return;
    const LdpcCode& code = layout.code;
    const size_t blocks = results.size(), bits = llr.size() / blocks;
    d_slots.assign(std::min(blocks, LdpcDecoder::best_slots(code.z)), Slot());
    d_ldpc.configure(code, d_slots.size());

    for (size_t started = 0, finished = 0; finished < blocks;) {
        for (size_t s = 0; s < d_slots.size() && started < blocks; ++s) {
            if (d_slots[s].busy)
                continue;
            d_ldpc.load(s, d_recovery.recover(code, layout.config.rv, layout.config.qm,
                                              llr.subspan(started * bits, bits), earlier));
            d_slots[s] = {true, started++};
        }
        d_ldpc.iterate();
        for (size_t s = 0; s < d_slots.size(); ++s) {
            Slot& slot = d_slots[s];
            if (!slot.busy)
                continue;
            const bool stalled = slot.hopeless(d_ldpc.score(s), code.message_bits);
            const bool last = ++slot.iterations == max_iterations || stalled;
            if (!last && !d_ldpc.core_holds(s))
                continue;
            uint8_t* const message = messages + slot.block * bytes_for(code.message_bits);
            const bool ok = d_ldpc.decide(s, message) &&
                            crc_holds(layout.block_crc(), message, code.message_bits);
            if (ok || last) {
                results[slot.block] = {ok, stalled && !ok, slot.iterations};
                slot.busy = false;
                ++finished;
            }
        }
    }
}

void BlockDecoder::extrinsic(const LdpcCode& code, const uint8_t* message, BlockResult result,
                             Span<float> llr) {
    d_extrinsic.resize(code.length());
    float scale = certain_llr;
    if (result.ok) {
        // Decoding stopped early, so its LLRs understate what the CRC has confirmed. Encode again.
        const Span<const uint8_t> codeword = d_encoder.encode(code, message);
        std::transform(codeword.begin(), codeword.end(), d_extrinsic.begin(),
                       [](uint8_t bit) { return 1 - 2 * bit; });
    } else {
        d_ldpc.extrinsic(d_extrinsic);
        scale = (result.gave_up ? stalled_trust : unsettled_trust) / llr_steps;
    }
    d_recovery.to_sent_order(d_extrinsic.data(), scale, llr);
}

} // namespace gr::zakotfs::nr
