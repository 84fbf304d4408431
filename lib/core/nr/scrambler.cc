#include "core/nr/scrambler.h"

#include "core/nr/bit_kernels.h"
#include "core/nr/bits.h"
#include "core/require.h"

#include <algorithm>

namespace gr::zakotfs::nr {
namespace {

constexpr size_t gold_offset = 1600; // N_c
constexpr size_t gold_step = 56;

} // namespace

void Scrambler::reset(uint32_t c_init) {
    d_x1 = 1;
    d_x2 = c_init & 0x7FFFFFFF;
    for (int n = 0; n < 31; ++n) {
        d_x1 |= ((d_x1 >> 3 ^ d_x1) >> n & 1) << (n + 31);
        d_x2 |= ((d_x2 >> 3 ^ d_x2 >> 2 ^ d_x2 >> 1 ^ d_x2) >> n & 1) << (n + 31);
    }
    for (size_t done = 0; done < gold_offset; done += gold_step)
        advance(std::min(gold_step, gold_offset - done));
}

// A sequence also obeys the square of its polynomial, which gives 56 new values in one step.
void Scrambler::advance(size_t count) {
    const uint64_t wanted = (uint64_t{1} << count) - 1;
    d_x1 = d_x1 >> count | ((d_x1 >> 6 ^ d_x1) & wanted) << (62 - count);
    d_x2 = d_x2 >> count | ((d_x2 >> 6 ^ d_x2 >> 4 ^ d_x2 >> 2 ^ d_x2) & wanted) << (62 - count);
}

void Scrambler::generate(Span<uint8_t> bits) {
    size_t done = 0;
    for (; done + gold_step <= bits.size(); done += gold_step) {
        const uint64_t word = d_x1 ^ d_x2;
        advance(gold_step);
        for (size_t i = 0; i < gold_step; i += 8)
            store_word(__builtin_bswap64(spread_bits(word >> i & 0xFF)), &bits[done + i]);
    }
    const uint64_t word = d_x1 ^ d_x2;
    advance(bits.size() - done);
    for (size_t i = 0; done + i < bits.size(); ++i)
        bits[done + i] = word >> i & 1;
}

void scramble(Span<const uint8_t> sequence, Span<uint8_t> bits) {
    require(sequence.size() >= bits.size(), "the scrambling sequence is shorter than the bits");
    for (size_t i = 0; i < bits.size(); ++i)
        bits[i] ^= sequence[i];
}

void descramble(Span<const uint8_t> sequence, Span<const float> llr, float* out) {
    require(sequence.size() >= llr.size(), "the scrambling sequence is shorter than the LLRs");
    flip_signs(sequence.data(), llr, out);
}

} // namespace gr::zakotfs::nr
