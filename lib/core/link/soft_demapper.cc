#include "core/link/soft_demapper.h"

#include "core/nr/qam.h"

namespace gr::zakotfs {

void demap_frame(const Equalized& frame, int qm, Span<float> llr) {
    // The distance to the nearest point can only understate the true error. Each is weighed by
    // its own variance, or the few symbols in a deep fade would decide for all.
    const float excess = nr::nearest_point_error(frame.symbols, qm, frame.variances);
    if (excess > 1)
        for (float& variance : frame.variances)
            variance *= excess;
    nr::demap(frame.symbols, frame.variances, qm, llr.first(frame.symbols.size() * qm));
}

} // namespace gr::zakotfs
