#pragma once

#include <gnuradio/zakotfs/core/types.h>

namespace gr::zakotfs::nr {

/// The Gold sequence of TS 38.211 5.2.1.
class Scrambler {
public:
    explicit Scrambler(uint32_t c_init = 0) { reset(c_init); }
    /// Only the low 31 bits of `c_init` count.
    void reset(uint32_t c_init);
    /// The next bits of the sequence, one a byte.
    void generate(Span<uint8_t> bits);

private:
    void advance(size_t count);

    uint64_t d_x1 = 0, d_x2 = 0; ///< the next 62 values of each, the first in bit 0
};

/// `sequence` may be longer than what it is applied to.
void scramble(Span<const uint8_t> sequence, Span<uint8_t> bits);
void descramble(Span<const uint8_t> sequence, Span<const float> llr, float* out);
inline void descramble(Span<const uint8_t> sequence, Span<float> llr) {
    descramble(sequence, llr, llr.data());
}

} // namespace gr::zakotfs::nr
