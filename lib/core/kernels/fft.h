#pragma once

#include <gnuradio/zakotfs/core/types.h>

#include <memory>

struct fftwf_plan_s;

namespace gr::zakotfs {

/// An unnormalized out-of-place FFT, or a batch of them, planned once.
/// Plans are estimated and not timed, so that one input gives the same bits in every process.
class Fft {
public:
    enum class Direction { forward, inverse };
    /// Element n of transform b lies at n x stride + b x distance.
    struct Strides {
        size_t stride;
        size_t distance;
    };

    Fft(size_t size, Direction direction);
    Fft(size_t size, Direction direction, size_t batch, Strides in, Strides out);

    /// `in` and `out` must differ. Buffers aligned to 16 bytes take the fast plan.
    void operator()(const Sample* in, Sample* out) const;

private:
    struct Destroy {
        void operator()(fftwf_plan_s* plan) const;
    };
    std::unique_ptr<fftwf_plan_s, Destroy> d_aligned;
    std::unique_ptr<fftwf_plan_s, Destroy> d_unaligned;
};

} // namespace gr::zakotfs
