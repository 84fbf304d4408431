#pragma once

#include <gnuradio/zakotfs/core/types.h>

#include <cmath>

namespace gr::zakotfs::nr {

constexpr bool is_modulation_order(int qm) { return qm == 2 || qm == 4 || qm == 6 || qm == 8; }

/// Each axis takes odd multiples of this, which makes the mean energy 1.
inline float qam_unit(int qm) { return std::sqrt(1.5F / static_cast<float>((1 << qm) - 1)); }

/// TS 38.211 5.1: qm bits, one a byte, to each symbol.
void map(Span<const uint8_t> bits, int qm, Span<Sample> symbols);

/// Exact LLRs in Gaussian noise, given its complex variance for each symbol or one for all.
/// They are always finite, and 0 where the symbol or the variance is not finite.
void demap(Span<const Sample> symbols, Span<const float> variances, int qm, Span<float> llr);

/// The mean and variance of each symbol, if its bits are independent with these LLRs.
void soft_symbols(Span<const float> llr, int qm, Span<Sample> means, Span<float> variances);

/// The mean squared distance to the nearest point. With `variances`, each is divided by its own.
float nearest_point_error(Span<const Sample> symbols, int qm, Span<const float> variances = {});

} // namespace gr::zakotfs::nr
