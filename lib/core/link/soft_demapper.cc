#include "core/link/soft_demapper.h"

#include "core/nr/qam.h"

#include <algorithm>
#include <cmath>

namespace gr::zakotfs {
namespace {

float mean(Span<const float> values) {
    constexpr size_t parts = 16;
    float sums[parts] = {};
    size_t i = 0;
    for (; i + parts <= values.size(); i += parts)
        for (size_t part = 0; part < parts; ++part)
            sums[part] += values[i + part];
    float sum = 0;
    for (; i < values.size(); ++i)
        sum += values[i];
    for (const float part : sums)
        sum += part;
    return sum / static_cast<float>(values.size());
}

} // namespace

void demap_frame(const Equalized& frame, int qm, Span<float> llr) {
    // The distance to the nearest point can only understate the true error.
    const float missing = nr::nearest_point_error(frame.symbols, qm) - mean(frame.variances);
    if (missing > 0)
        for (float& variance : frame.variances)
            variance += missing;
    nr::demap(frame.symbols, frame.variances, qm, llr.first(frame.symbols.size() * qm));
}

} // namespace gr::zakotfs
