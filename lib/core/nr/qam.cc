#include "core/nr/qam.h"

#include "core/nr/bits.h"
#include "core/nr/qam_kernels.h"
#include "core/require.h"

#include <array>

namespace gr::zakotfs::nr {
namespace {

/// The points by their bits, read as a number with the first bit on top.
template <int Qm>
std::array<Sample, 1 << Qm> constellation() {
    std::array<Sample, 1 << Qm> points;
    for (int label = 0; label < 1 << Qm; ++label) {
        const auto level = [label](int axis) {
            int value = 0;
            for (int k = 0; k < Qm / 2; ++k)
                value = (label >> (2 * k + 1 - axis) & 1 ? -1 : 1) * ((1 << k) - value);
            return static_cast<float>(value);
        };
        points[label] = Sample(level(0), level(1)) * qam_unit(Qm);
    }
    return points;
}

template <int Qm>
void map_symbols(Span<const uint8_t> bits, Span<Sample> symbols) {
    static const auto points = constellation<Qm>();
    constexpr size_t per_word = 8 / Qm;
    size_t j = 0;
    for (; j * Qm + 8 <= bits.size(); j += per_word) {
        const unsigned labels = gather_bits(load_word(&bits[j * Qm]));
        for (size_t i = 0; i < per_word; ++i)
            symbols[j + i] = points[labels >> (8 - Qm * (i + 1)) & (points.size() - 1)];
    }
    for (; j < symbols.size(); ++j) {
        uint64_t word = 0;
        std::memcpy(&word, &bits[j * Qm], Qm);
        symbols[j] = points[gather_bits(word) >> (8 - Qm)];
    }
}

void require_symbol_bits(int qm, size_t symbols, size_t bits) {
    require(is_modulation_order(qm), "qm must be 2, 4, 6 or 8");
    require(bits == symbols * qm, "there must be qm bits for each symbol");
}

} // namespace

void map(Span<const uint8_t> bits, int qm, Span<Sample> symbols) {
    require_symbol_bits(qm, symbols.size(), bits.size());
    switch (qm) {
    case 2:
        return map_symbols<2>(bits, symbols);
    case 4:
        return map_symbols<4>(bits, symbols);
    case 6:
        return map_symbols<6>(bits, symbols);
    default:
        return map_symbols<8>(bits, symbols);
    }
}

void demap(Span<const Sample> symbols, Span<const float> variances, int qm, Span<float> llr) {
    require_symbol_bits(qm, symbols.size(), llr.size());
    require(variances.size() == symbols.size() || variances.size() == 1,
            "there must be one noise variance, or one for each symbol");
    qam_kernels::demap(symbols, variances, qm, llr.data());
}

void soft_symbols(Span<const float> llr, int qm, Span<Sample> means, Span<float> variances) {
    require_symbol_bits(qm, means.size(), llr.size());
    require(variances.size() == means.size(), "there must be one variance for each symbol");
    qam_kernels::soft_symbols(llr.data(), qm, means, variances.data());
}

float nearest_point_error(Span<const Sample> symbols, int qm, Span<const float> variances) {
    require(variances.empty() || variances.size() == symbols.size(),
            "each symbol needs one variance");
    require(is_modulation_order(qm), "qm must be 2, 4, 6 or 8");
    if (symbols.empty())
        return 0;
    return static_cast<float>(qam_kernels::summed_point_error(symbols, variances, qm) /
                              symbols.size());
}

} // namespace gr::zakotfs::nr
