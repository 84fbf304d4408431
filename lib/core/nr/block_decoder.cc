#include "core/nr/block_decoder.h"

#include "core/nr/bits.h"
#include "core/require.h"

namespace gr::zakotfs::nr {

bool BlockDecoder::Slot::hopeless(float score) {
    if (score > best_score * 1.01F) {
        best_score = score;
        stalls = 0;
    } else {
        ++stalls;
    }
    return stalls >= 8 && best_score < 0.3F;
}

void BlockDecoder::decode(const Segmentation& layout, Span<const float> llr, int max_iterations,
                          uint8_t* messages, Span<BlockResult> results) {
    require(max_iterations >= 1, "the decoder needs at least one iteration");
    if (results.empty())
        return;
    const LdpcCode& code = layout.code;
    const size_t blocks = results.size(), bits = llr.size() / blocks;
    d_slots.assign(std::min(blocks, LdpcDecoder::best_slots(code.z)), Slot());
    d_ldpc.configure(code, d_slots.size());
    d_extrinsic.resize(code.length());

    for (size_t started = 0, finished = 0; finished < blocks;) {
        for (size_t s = 0; s < d_slots.size() && started < blocks; ++s) {
            if (d_slots[s].busy)
                continue;
            d_ldpc.load(s, d_recovery.recover(code, layout.config.rv, layout.config.qm,
                                              llr.subspan(started * bits, bits)));
            d_slots[s] = {true, started++};
        }
        d_ldpc.iterate();
        for (size_t s = 0; s < d_slots.size(); ++s) {
            Slot& slot = d_slots[s];
            if (!slot.busy)
                continue;
            const bool last = ++slot.iterations == max_iterations || slot.hopeless(d_ldpc.score(s));
            if (!last && !d_ldpc.core_holds(s))
                continue;
            uint8_t* const message = messages + slot.block * bytes_for(code.message_bits);
            const bool ok = d_ldpc.decide(s, message) &&
                            crc_holds(layout.block_crc(), message, code.message_bits);
            if (ok || last) {
                results[slot.block] = {ok, slot.iterations};
                slot.busy = false;
                ++finished;
            }
        }
    }
}

void BlockDecoder::extrinsic(Span<float> llr) {
    d_ldpc.extrinsic(d_extrinsic);
    d_recovery.to_sent_order(d_extrinsic.data(), llr);
}

} // namespace gr::zakotfs::nr
