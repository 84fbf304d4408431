#include "core/link/soft_demapper.h"

#include "core/nr/qam.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::zakotfs {
namespace {

/// A moment estimate of the factor by which the variances are too low: E|y|^2 should be 1 +
/// variance. It is a weighted least-squares fit, less 2.5 standard deviations. Unlike a
/// decision-directed estimate, it also sees errors that are larger than the constellation's
/// spacing.
float excess_power(const Equalized& frame) {
    // Separate partial sums, so that the compiler can vectorize.
    constexpr size_t parts = 8;
    float surplus[parts] = {}, evidence[parts] = {};
    for (size_t first = 0; first + parts <= frame.symbols.size(); first += parts)
        for (size_t part = 0; part < parts; ++part) {
            const float variance = frame.variances[first + part], inverse = 1 / (1 + variance);
            const float share = variance * inverse;
            // A signal power of 0.5 is subtracted, so that a gain error is not taken for noise.
            surplus[part] +=
                share * ((std::norm(frame.symbols[first + part]) - 0.5F) * inverse - 1);
            evidence[part] += share * share;
        }
    const float total = std::accumulate(evidence, evidence + parts, 1e-20F);
    return 1 + (std::accumulate(surplus, surplus + parts, 0.0F) - 2.5F * std::sqrt(total)) / total;
}

} // namespace

float demap_frame(const Equalized& frame, int qm, Span<float> llr) {
    // A decision-directed estimate, which can only understate the error. Each distance is divided
    // by its own variance, or the few symbols in a deep fade would dominate.
    float excess = nr::nearest_point_error(frame.symbols, qm, frame.variances);
    if (excess > 1.5F)
        excess = std::max(excess, excess_power(frame));
    if (excess > 1)
        for (float& variance : frame.variances)
            variance *= excess;
    nr::demap(frame.symbols, frame.variances, qm, llr.first(frame.symbols.size() * qm));
    return excess;
}

} // namespace gr::zakotfs
