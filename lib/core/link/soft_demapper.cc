#include "core/link/soft_demapper.h"

#include "core/nr/qam.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::zakotfs {
namespace {

/// The factor on the variances that the symbols' mean power shows, beyond chance: it should be
/// 1 + variance. This sees the errors that are too large for the nearest point to show.
float excess_power(const Equalized& frame) {
    // Separate partial sums, so that the compiler can vectorize.
    constexpr size_t parts = 8;
    float surplus[parts] = {}, evidence[parts] = {};
    for (size_t first = 0; first + parts <= frame.symbols.size(); first += parts)
        for (size_t part = 0; part < parts; ++part) {
            const float variance = frame.variances[first + part], inverse = 1 / (1 + variance);
            const float share = variance * inverse;
            // The 0.5 allows for an error in the gain, which is no noise.
            surplus[part] +=
                share * ((std::norm(frame.symbols[first + part]) - 0.5F) * inverse - 1);
            evidence[part] += share * share;
        }
    const float total = std::accumulate(evidence, evidence + parts, 1e-20F);
    return 1 + (std::accumulate(surplus, surplus + parts, 0.0F) - 2.5F * std::sqrt(total)) / total;
}

} // namespace

float demap_frame(const Equalized& frame, int qm, Span<float> llr) {
    // The distance to the nearest point can only understate the true error. Each is weighed by
    // its own variance, or the few symbols in a deep fade would decide for all.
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
