#pragma once

#include "core/waveforms/generic/operators.h"

namespace gr::zakotfs::generic {

/// One frame's chips as received through each term of a channel basis.
class TermResponses {
public:
    TermResponses(SharedFrame frame, Timing timing);

    void load(const Sample* chips);
    /// The chips received through term `index` alone. They last until the next call.
    const Sample* of(size_t index);

private:
    SharedFrame d_frame;
    const ChannelBasis& d_basis;
    std::vector<float> d_reversed_modes;
    AlignedVector<float> d_time_modes; ///< at each chip, paired
    AlignedVector<Sample> d_padded, d_delayed, d_response;
};

} // namespace gr::zakotfs::generic
