#pragma once

#include "core/nr/base_graph.h"

#include <algorithm>
#include <vector>

namespace gr::zakotfs::nr {

/// Bit selection (TS 38.212 5.4.2.1, N_cb = N). Calls visit(sent, position, count) for each run:
/// `count` bits from `position` in the whole codeword are selected as bit `sent` onwards.
template <class Visit>
void for_each_run(const LdpcCode& code, int rv, size_t bits, Visit visit) {
    constexpr size_t start_columns[2][4] = {{0, 17, 33, 56}, {0, 13, 25, 43}};
    const size_t first = punctured_columns * code.z, parity = code.message_columns() * code.z;
    size_t position = first + start_columns[code.graph - 1][rv] * code.z;
    for (size_t sent = 0; sent < bits;) {
        if (position == code.length())
            position = first;
        if (position >= code.message_bits && position < parity)
            position = parity;
        const size_t end = position < parity ? code.message_bits : code.length();
        const size_t count = std::min(end - position, bits - sent);
        visit(sent, position, count);
        sent += count;
        position += count;
    }
}

/// The rows whose own parity is among the first `bits` selected, as LdpcCode::used_rows.
uint64_t rows_sent(const LdpcCode& code, int rv, size_t bits);

/// Undoes interleaving and bit selection on LLRs, and adds up those of repeated bits.
class RateRecovery {
public:
    /// The decoder's LLRs for the whole codeword, valid until the next call. `earlier` is a soft
    /// buffer that `add` has filled from earlier transmissions.
    const int8_t* recover(const LdpcCode& code, int rv, int qm, Span<const float> llr,
                          Span<const float> earlier = {});
    /// Adds each LLR to its place in `sums`, which is as long as the whole codeword.
    void add(const LdpcCode& code, int rv, int qm, Span<const float> llr, Span<float> sums);
    /// The extrinsic LLR of each bit last recovered, in sent order. A repeated bit's includes its
    /// other copies.
    void to_sent_order(const int8_t* extrinsic, float scale, Span<float> llr);

private:
    LdpcCode d_code;
    int d_rv = 0, d_qm = 0;
    size_t d_bits = 0;
    bool d_repeats = false;
    std::vector<int8_t> d_sent, d_selected, d_codeword;
    std::vector<float> d_copies, d_sums; ///< with repeats: in selected and in codeword order
    std::vector<float> d_beliefs;
};

} // namespace gr::zakotfs::nr
