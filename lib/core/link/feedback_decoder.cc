#include "core/link/feedback_decoder.h"

#include "core/link/soft_demapper.h"
#include "core/nr/qam.h"
#include "core/require.h"

#include <algorithm>

namespace gr::zakotfs {
namespace {

// The empirical constants in this file trade CPU time against blocks that more work would save.
// tools/bler_curves.py shows what a change costs in SNR. docs/decoder-feedback.md has the rules.

/// Empirical. A layered decoder converges about twice as fast as a flooding one, so this
/// corresponds to the customary 50 flooding iterations.
constexpr int ldpc_iterations = 25;
/// The pause grows as 1, 5, 21, 85 blocks. A recovery that fails can take 25 times its burst's air
/// time, so one attempt in 86 bounds the waste to 0.3 of real time.
constexpr int longest_recovery_pause = 85;
/// A frame is jammed if its symbols' error is 20 times (13 dB) what the noise and the estimate
/// explain, and most symbols have a variance above 0.2, which is an SINR of 7 dB. A strong link's
/// own error floor meets only the first condition. Both values are empirical.
constexpr float jammed_excess = 20, jammed_variance = 0.2F;
/// Empirical. The LDPC decoder gives up this early only if its parity checks do not improve at all.
constexpr int stalled_iterations = 8;

/// The mean mutual information of a coded bit, if these LLRs are true: 1 - H_b(1 / (1 + e^|L|)).
/// For small L that is L^2 / (8 ln 2), which gives the 5.6. The 0.07 is a fit to the approach to 1,
/// with which the error stays under 0.02 bit. The cap at |L| = 20 prevents overflow.
float information(Span<const float> llr) {
    float sum = 0;
    for (const float value : llr) {
        const float square = std::min(value * value, 400.0F), rise = square * (1 + 0.07F * square);
        sum += rise / (rise + 5.6F);
    }
    return sum / static_cast<float>(llr.size());
}

template <class T>
void grow(std::vector<T>& values, size_t size) {
    if (values.size() < size)
        values.resize(size);
}

} // namespace

FeedbackDecoder::FeedbackDecoder(const Waveform& waveform, Timing timing, int rounds,
                                 OwnStages* own, int threads)
    : d_layout(waveform.layout()),
      d_own_refiner(rounds > 0 && own && own->needs.feedback
                        ? std::make_unique<OwnRefiner>(waveform, timing, *own)
                        : nullptr),
      d_backs_off(timing == Timing::acquired) {
    const auto* recoverable = dynamic_cast<const RecoverableWaveform*>(&waveform);
    // A user's stages take all frames in order.
    for (int thread = 0; rounds > 0 && thread < (own ? 1 : threads); ++thread) {
        std::unique_ptr<FrameRefiner> refiner = own ? nullptr : waveform.refiner(timing);
        if (!refiner && !d_own_refiner)
            break;
        Worker& worker = d_workers.emplace_back();
        worker.refiner = std::move(refiner);
        if (worker.refiner && recoverable)
            worker.recovery = recoverable->recovery(timing);
        worker.beliefs.resize(8 * d_layout.data_symbols);
        worker.means.resize(2 * d_layout.data_symbols);
        worker.variances.resize(2 * d_layout.data_symbols);
    }
    d_rounds = d_workers.empty() ? 0 : rounds;
    d_pool.emplace(d_workers.size(), "feedback");
}

void FeedbackDecoder::begin(const nr::TransportConfig& transport, uint32_t scrambling) {
    d_decoder.begin(transport);
    d_qm = transport.qm;
    d_rate = static_cast<float>(transport.payload_bits) / static_cast<float>(transport.coded_bits);
    d_frame_bits = d_layout.data_symbols * d_qm;
    require(transport.coded_bits % d_frame_bits == 0, "the coded bits must fill whole frames");
    d_transmissions = 1;
    rewind(scrambling);
}

void FeedbackDecoder::begin_retransmission(int rv, uint32_t scrambling) {
    d_decoder.await_retransmission({d_llr.data(), d_frame_bits}, rv);
    d_rate *= static_cast<float>(d_transmissions) / static_cast<float>(d_transmissions + 1);
    ++d_transmissions;
    rewind(scrambling);
}

void FeedbackDecoder::rewind(uint32_t scrambling) {
    d_scrambler.reset(scrambling);
    d_block = d_first_bit = d_held = 0;
    d_failed = d_out_of_time = false;
    if (d_own_refiner)
        d_own_refiner->begin_burst();
}

void FeedbackDecoder::add_frame(Span<const float> llr, const Observation& frame,
                                float thermal_noise, Span<const Sample> known_taps,
                                const ChannelEstimate& first_pass) {
    // One lost code block loses the packet, so the rest is not worth decoding.
    if (d_failed || d_block == d_decoder.code_blocks())
        return;
    const size_t start = d_held * d_frame_bits, end = start + d_frame_bits;
    grow(d_sequence, end);
    grow(d_llr, end);
    d_scrambler.generate({&d_sequence[start], d_frame_bits});
    nr::descramble({&d_sequence[start], d_frame_bits}, llr.first(d_frame_bits), &d_llr[start]);
    grow(d_frames, ++d_held);
    if (d_rounds > 0) {
        HeldFrame& held = d_frames[d_held - 1];
        held.observed = {frame.grid, frame.unfolded, frame.antennas};
        held.known_taps.assign(known_taps.begin(), known_taps.end());
        held.noise = thermal_noise;
        held.symbols.resize(d_layout.data_symbols);
        held.variances.clear();
        held.jammed = false;
        held.memory.clear();
        if (d_own_refiner) {
            held.first_taps.assign(first_pass.taps.begin(), first_pass.taps.end());
            held.first_noises.assign(first_pass.noises.begin(), first_pass.noises.end());
        }
    }

    const size_t first_block = d_block;
    while (!d_failed && d_block < d_decoder.code_blocks() &&
           d_decoder.block_start(d_block) + d_decoder.block_bits(d_block) <= d_first_bit + end) {
        d_failed = !d_decoder.is_decoded(d_block) && !decode_block();
        ++d_block;
    }
    if (d_block != first_block && d_block < d_decoder.code_blocks())
        release_frames();
    if (!d_borrows)
        keep_frames();
}

void FeedbackDecoder::keep_frames() {
    if (d_rounds == 0 || d_failed || d_held == 0 || d_block == d_decoder.code_blocks())
        return;
    for (HeldFrame& held : Span<HeldFrame>(d_frames).first(d_held)) {
        if (held.observed.grid.data() == held.grid.data())
            continue;
        held.grid.assign(held.observed.grid.begin(), held.observed.grid.end());
        held.unfolded.assign(held.observed.unfolded.begin(), held.observed.unfolded.end());
        held.observed = {held.grid, held.unfolded, held.observed.antennas};
    }
}

bool FeedbackDecoder::has_time() {
    d_out_of_time = d_out_of_time || (d_has_time && !d_has_time());
    return !d_out_of_time;
}

bool FeedbackDecoder::decode_block() {
    const size_t start = d_decoder.block_start(d_block) - d_first_bit;
    const size_t bits = d_decoder.block_bits(d_block);
    const Extent block{start, bits, start / d_frame_bits,
                       (start + bits + d_frame_bits - 1) / d_frame_bits};
    if (decode_with_feedback(block))
        return true;
    if (!restart_frames(block))
        return false;
    const bool recovered = decode_with_feedback(block);
    if (d_out_of_time)
        return false;
    // A burst that a jammer or lost samples have hit looks recoverable, but never is. So a
    // receiver backs off after each failure in a row. A simulation's frames stay independent.
    d_recoveries_to_skip = recovered || !d_backs_off ? 0 : d_recovery_pause;
    d_recovery_pause = recovered ? 0 : std::min(4 * d_recovery_pause + 1, longest_recovery_pause);
    return recovered;
}

bool FeedbackDecoder::decode_with_feedback(const Extent& block) {
    const Span<const float> llr(d_llr.data() + block.start, block.bits);
    const Span<const float> whole_frames(d_llr.data() + block.first_frame * d_frame_bits,
                                         (block.end_frame - block.first_frame) * d_frame_bits);
    float before = 0;
    for (int round = 0; !d_decoder.decode_block(d_block, llr, ldpc_iterations); ++round) {
        if (round == d_rounds || block.bits == 0)
            return false;
        // A recovery starts from the pilots alone, and may improve this block's part of a frame
        // last, so its progress is measured on whole frames.
        const bool recovering = !d_frames[block.end_frame - 1].memory.empty();
        // Decoding needs more information per bit than the code rate. Feedback is costly, so it
        // does not start below half of that, and stops when a round gains under 0.001 bit or six
        // more at the same pace would not pass the rate by 0.02 bit. These margins are empirical.
        const float now = information(recovering ? whole_frames : llr), gain = now - before;
        const bool hopeless = !recovering && now < 0.5F * d_rate;
        if (round == 0 ? hopeless : gain < 0.001F || now + 6 * gain < d_rate + 0.02F)
            return false;
        if ((!recovering && is_jammed(block)) || !has_time())
            return false;
        // The first round corrects overconfident LLRs, which can look like a loss. So it is
        // measured against at most the code rate, which the failure shows was not reached.
        before = round == 0 ? std::min(now, d_rate) - 0.01F : now;
        d_extrinsic.assign(d_held * d_frame_bits, 0);
        d_decoder.extrinsic({&d_extrinsic[block.start], block.bits});
        const auto refine = [&](size_t worker, size_t index) {
            refine_frame(d_workers[worker], block.first_frame + index);
        };
        d_pool->run(block.end_frame - block.first_frame, std::cref(refine));
    }
    return true;
}

/// Interference makes LLRs overconfident, and each round would only inflate them. A jammed frame
/// is an erasure, and a code of rate R needs at least the share R of its bits.
bool FeedbackDecoder::is_jammed(const Extent& block) const {
    const auto clean =
        std::count_if(d_frames.data() + block.first_frame, d_frames.data() + block.end_frame,
                      [](const HeldFrame& held) { return !held.jammed; });
    return d_decoder.iterations() <= stalled_iterations &&
           static_cast<float>(clean) <
               d_rate * static_cast<float>(block.end_frame - block.first_frame);
}

/// Hands the block's frames to the recovery. False if that promises nothing new.
bool FeedbackDecoder::restart_frames(const Extent& block) {
    if (d_workers.empty() || !d_workers[0].recovery || block.bits == 0)
        return false;
    const HeldFrame& last = d_frames[block.end_frame - 1];
    if (!last.memory.empty() || !last.known_taps.empty())
        return false;
    float surplus = 0;
    for (size_t frame = block.first_frame; frame < block.end_frame; ++frame) {
        const HeldFrame& held = d_frames[frame];
        surplus += d_workers[0].recovery->supported_bits(held.observed, held.noise) - d_rate * d_qm;
    }
    if (surplus < 0 || !has_time())
        return false;
    if (d_recoveries_to_skip > 0) {
        --d_recoveries_to_skip;
        return false;
    }
    const auto restart = [&](size_t worker, size_t index) {
        HeldFrame& held = d_frames[block.first_frame + index];
        if (!held.memory.empty())
            return;
        held.variances.resize(d_layout.data_symbols);
        d_workers[worker].recovery->restart(held.observed, held.noise, held.memory,
                                            {held.symbols, held.variances});
        demap_held_frame(block.first_frame + index);
    };
    d_pool->run(block.end_frame - block.first_frame, std::cref(restart));
    return true;
}

void FeedbackDecoder::refine_frame(Worker& worker, size_t frame) {
    const size_t start = frame * d_frame_bits, symbols = d_layout.data_symbols;
    const Span<const uint8_t> sequence(&d_sequence[start], d_frame_bits);
    const Span<float> llr(&d_llr[start], d_frame_bits),
        beliefs(worker.beliefs.data(), d_frame_bits);
    const auto part = [&](size_t index) {
        return Equalized{{&worker.means[index * symbols], symbols},
                         {&worker.variances[index * symbols], symbols}};
    };
    const auto believe = [&](float channel_share, const Equalized& into) {
        for (size_t bit = 0; bit < d_frame_bits; ++bit)
            beliefs[bit] = d_extrinsic[start + bit] + channel_share * llr[bit];
        nr::descramble(sequence, beliefs);
        nr::soft_symbols(beliefs, d_qm, into.symbols, into.variances);
        return SymbolBeliefs{into.symbols, into.variances};
    };
    HeldFrame& held = d_frames[frame];
    held.variances.resize(symbols);
    const Equalized equalized{held.symbols, held.variances};
    const SymbolBeliefs posterior = believe(1, part(0)), extrinsic = believe(0, part(1));
    if (d_own_refiner) {
        // The last call left the extrinsic LLRs in `beliefs`.
        d_own_refiner->refine(held.observed, held.noise, {posterior, extrinsic, beliefs},
                              held.known_taps, {held.first_taps, held.first_noises}, equalized,
                              d_qm, llr);
        return nr::descramble(sequence, llr);
    }
    if (held.memory.empty())
        worker.refiner->refine(held.observed, held.noise, posterior, extrinsic, held.known_taps,
                               equalized);
    else
        worker.recovery->refine(held.observed, posterior, extrinsic, held.memory, equalized);
    demap_held_frame(frame);
}

void FeedbackDecoder::demap_held_frame(size_t frame) {
    HeldFrame& held = d_frames[frame];
    const Span<float> llr(&d_llr[frame * d_frame_bits], d_frame_bits);
    const auto is_lost = [](float variance) { return variance > jammed_variance; };
    held.jammed = demap_frame({held.symbols, held.variances}, d_qm, llr) > jammed_excess &&
                  std::count_if(held.variances.begin(), held.variances.end(), is_lost) >
                      static_cast<ptrdiff_t>(held.variances.size() / 2);
    nr::descramble({&d_sequence[frame * d_frame_bits], d_frame_bits}, llr);
}

void FeedbackDecoder::release_frames() {
    const size_t frames = (d_decoder.block_start(d_block) - d_first_bit) / d_frame_bits;
    const size_t from = frames * d_frame_bits, end = d_held * d_frame_bits;
    if (frames == 0)
        return;
    std::copy(d_llr.data() + from, d_llr.data() + end, d_llr.data());
    std::copy(d_sequence.data() + from, d_sequence.data() + end, d_sequence.data());
    std::rotate(d_frames.data(), d_frames.data() + frames, d_frames.data() + d_held);
    d_first_bit += from;
    d_held -= frames;
}

bool FeedbackDecoder::finish(Span<uint8_t> payload) {
    const bool whole = d_decoder.finish(payload) && !d_failed && d_block == d_decoder.code_blocks();
    // Failures that lie far apart on a working link must not add up to a pause.
    if (whole) {
        d_recovery_pause /= 2;
        d_recoveries_to_skip = std::min(d_recoveries_to_skip, d_recovery_pause);
    }
    return whole;
}

} // namespace gr::zakotfs
