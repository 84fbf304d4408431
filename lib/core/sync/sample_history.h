#pragma once

#include "core/channel/resampler.h"

#include <optional>

namespace gr::zakotfs {

/// The recent past of a stream, at the waveform's own rate and free of NaN, addressed by position.
/// Before position 0 it is zero.
class SampleHistory {
public:
    /// `depth` samples stay readable before whatever position is still needed.
    SampleHistory(size_t depth, double input_rate, double rate, double signal_bandwidth);

    /// Takes as many samples as there is room for, and returns how many. `needed` is the earliest
    /// position that the reader is working on.
    size_t append(Span<const Sample> samples, int64_t needed);
    int64_t end() const { return d_first + static_cast<int64_t>(d_filled); }
    const Sample* at(int64_t position) const { return d_samples.data() + (position - d_first); }

private:
    size_t d_depth;
    double d_ratio;
    std::optional<Resampler> d_resampler;
    std::vector<Sample> d_cleaned;
    std::vector<Sample> d_resampled;
    AlignedVector<Sample> d_samples;
    int64_t d_first;
    size_t d_filled;
};

} // namespace gr::zakotfs
