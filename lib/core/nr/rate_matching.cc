#include "core/nr/rate_matching.h"

#include "core/nr/bit_kernels.h"
#include "core/nr/ldpc_kernels.h"
#include "core/require.h"

namespace gr::zakotfs::nr {
namespace {

/// The limit on channel LLRs, in the decoder's steps. It is below two check messages at their
/// limit, so that two checks can overrule any bit.
constexpr float channel_limit = 72;
/// Keeps sums of copies finite and precise.
constexpr float copy_limit = 1000;

template <class T>
T* at_least(std::vector<T>& buffer, size_t size) {
    if (buffer.size() < size)
        buffer.resize(size);
    return buffer.data();
}

} // namespace

uint64_t rows_sent(const LdpcCode& code, int rv, size_t bits) {
    uint64_t rows = 0;
    for_each_run(code, rv, std::min(bits, code.length()),
                 [&](size_t, size_t position, size_t count) {
                     for (size_t column = std::max(position / code.z, code.core_columns());
                          column * code.z < position + count; ++column)
                         rows |= uint64_t{1} << (column - code.message_columns());
                 });
    return rows;
}

void RateRecovery::add(const LdpcCode& code, int rv, int qm, Span<const float> llr,
                       Span<float> sums) {
    float* const copies = at_least(d_copies, llr.size());
    deinterleave(llr, qm, copies);
    make_finite({copies, llr.size()}, copy_limit);
    for_each_run(code, rv, llr.size(), [&](size_t sent, size_t position, size_t count) {
        for (size_t i = 0; i < count; ++i)
            sums[position + i] += copies[sent + i];
    });
}

const int8_t* RateRecovery::recover(const LdpcCode& code, int rv, int qm, Span<const float> llr,
                                    Span<const float> earlier) {
    d_code = code, d_rv = rv, d_qm = qm, d_bits = llr.size();
    const size_t fillers = code.message_columns() * code.z - code.message_bits;
    d_repeats = !earlier.empty() || d_bits > code.length() - punctured_columns * code.z - fillers;
    int8_t* const codeword = at_least(d_codeword, code.length());
    if (d_repeats) {
        // Each copy may be far smaller than one step, so they are added before they are rounded.
        d_sums.assign(earlier.begin(), earlier.end());
        d_sums.resize(code.length());
        add(code, rv, qm, llr, d_sums);
        quantize(d_sums, llr_steps, channel_limit, codeword);
    } else {
        quantize(llr, llr_steps, channel_limit, at_least(d_sent, d_bits));
        deinterleave({d_sent.data(), d_bits}, qm, at_least(d_selected, d_bits));
        std::fill_n(codeword, code.length(), 0);
        for_each_run(code, rv, d_bits, [&](size_t sent, size_t position, size_t count) {
            std::copy_n(&d_selected[sent], count, codeword + position);
        });
    }
    std::fill_n(codeword + code.message_bits, fillers, 127);
    return codeword;
}

void RateRecovery::to_sent_order(const int8_t* extrinsic, float scale, Span<float> llr) {
    require(llr.size() == d_bits, "extrinsic needs room for exactly the code block's LLRs");
    float* const beliefs = at_least(d_beliefs, d_bits);
    for_each_run(d_code, d_rv, d_bits, [&](size_t sent, size_t position, size_t count) {
        for (size_t i = 0; i < count; ++i)
            beliefs[sent + i] = static_cast<float>(extrinsic[position + i]) * scale;
        if (d_repeats)
            for (size_t i = 0; i < count; ++i)
                beliefs[sent + i] += d_sums[position + i] - d_copies[sent + i];
    });
    interleave({beliefs, d_bits}, d_qm, llr.data());
}

} // namespace gr::zakotfs::nr
