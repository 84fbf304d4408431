#include "core/sync/header.h"

#include "core/sync/sync_kernels.h"

#include <boost/crc.hpp>

#include <algorithm>

namespace gr::zakotfs {
namespace {

constexpr size_t word_bits = 64, code_states = trellis_states, state_pairs = code_states / 2;
/// Bit i of a generator taps the input of i steps ago: 133, 171 and 165 octal, reversed.
constexpr std::array<unsigned, 3> generators = {0155, 0117, 0127};

uint64_t with_crc(uint64_t fields) {
    boost::crc_ccitt_type crc;
    for (int shift = 40; shift >= 0; shift -= 8)
        crc.process_byte(fields >> shift & 0xFF);
    return fields << 16 | crc.checksum();
}

/// One output of the tail-biting encoder, for a word whose highest bit is sent first: the circular
/// convolution with a generator g(D), or with g(D^spacing).
uint64_t convolve(uint64_t word, unsigned generator, unsigned spacing = 1) {
    uint64_t sum = 0;
    for (unsigned delay = 0; generator != 0; generator >>= 1, delay = (delay + spacing) % word_bits)
        if ((generator & 1) != 0)
            sum ^= word >> delay | word << (word_bits - delay) % word_bits;
    return sum;
}

/// The word whose code word has the sign of every soft bit, if there is one. No other can be
/// likelier, so a clean header needs no trellis.
std::optional<uint64_t> error_free_word(const std::array<float, header_coded_bits>& soft) {
    std::array<uint64_t, 3> hard{};
    for (size_t bit = 0; bit < word_bits; ++bit)
        for (size_t output = 0; output < 3; ++output)
            hard[output] = 2 * hard[output] + (soft[3 * bit + output] > 0 ? 0 : 1);
    // Over GF(2), g(D)^64 = g(D^64) = g(1) = 1, so 1 / g(D) = g(D) g(D^2) g(D^4) ... g(D^32).
    uint64_t word = hard[0];
    for (unsigned spacing = 1; spacing < word_bits; spacing *= 2)
        word = convolve(word, generators[0], spacing);
    if (convolve(word, generators[1]) != hard[1] || convolve(word, generators[2]) != hard[2])
        return std::nullopt;
    return word;
}

uint8_t coded_bit(unsigned history, size_t output) {
    return __builtin_parity(history & generators[output]);
}

/// Wrap-around Viterbi decoding: the tail-biting trellis is run for half a word more at each end.
uint64_t viterbi(const std::array<float, header_coded_bits>& soft) {
    static const auto signs = [] {
        std::array<float, 3 * state_pairs> table{};
        // Every generator taps the newest and the oldest bit, so either one flips all outputs.
        for (size_t output = 0; output < 3; ++output)
            for (unsigned state = 0; state < state_pairs; ++state)
                table[output * state_pairs + state] = coded_bit(state << 1, output) ? -1 : 1;
        return table;
    }();
    constexpr size_t extra = word_bits / 2, steps = word_bits + 2 * extra;
    float scores[code_states] = {}, margins[steps][code_states];
    run_trellis(&soft[3 * extra], extra, signs.data(), scores, margins[0]);
    run_trellis(soft.data(), word_bits, signs.data(), scores, margins[extra]);
    run_trellis(soft.data(), extra, signs.data(), scores, margins[extra + word_bits]);
    size_t state = std::max_element(scores, scores + code_states) - scores;
    uint64_t word = 0;
    for (size_t step = steps - 1; step >= extra; --step) {
        if (step < extra + word_bits)
            word |= uint64_t{state & 1} << (word_bits - 1 - (step - extra));
        state =
            state >> 1 | (margins[step][state % 2 * state_pairs + state / 2] > 0 ? state_pairs : 0);
    }
    return word;
}

} // namespace

std::array<uint8_t, header_coded_bits> encode_header(const Header& header) {
    uint64_t fields = 0;
    const auto put = [&](auto value, int bits) {
        fields = fields << bits | static_cast<uint64_t>(value);
    };
    put(header.version, 4);
    const auto waveform = static_cast<int>(header.waveform);
    put(waveform % 4, 2);
    put(header.mcs_table, 2);
    put(header.mcs, 5);
    put(waveform / 4, 3);
    put(header.length, 16);
    put(header.sequence, 16);
    const uint64_t word = with_crc(fields);

    std::array<uint8_t, header_coded_bits> coded{};
    for (size_t output = 0; output < 3; ++output) {
        const uint64_t sent = convolve(word, generators[output]);
        for (size_t bit = 0; bit < word_bits; ++bit)
            coded[3 * bit + output] = sent >> (word_bits - 1 - bit) & 1;
    }
    return coded;
}

std::optional<Header> decode_header(const std::array<float, header_coded_bits>& soft) {
    const std::optional<uint64_t> clean = error_free_word(soft);
    const uint64_t word = clean ? *clean : viterbi(soft);
    if (with_crc(word >> 16) != word)
        return std::nullopt;
    int position = word_bits;
    const auto take = [&](int bits) {
        position -= bits;
        return static_cast<int>(word >> position & ((1U << bits) - 1));
    };
    Header header;
    header.version = take(4);
    const auto waveform = static_cast<WaveformKind>(take(2));
    header.mcs_table = take(2);
    header.mcs = take(5);
    const int code = take(3);
    header.waveform =
        waveform == WaveformKind::linear ? static_cast<WaveformKind>(3 + 4 * code) : waveform;
    header.length = take(16);
    header.sequence = take(16);
    return header;
}

} // namespace gr::zakotfs
