#pragma once

#include "core/kernels/fft_kernels.h"

#include <memory>

struct fftwf_plan_s;

namespace gr::zakotfs {

/// An out-of-place FFT times `scale`, or a batch of them. Any number of threads may share one.
///
/// FFTW plans with FFTW_ESTIMATE, so that one input gives the same bits in every process. Such
/// plans are fast for short transforms and small powers of two, but take two or three times too
/// long on the rest. Those go to our own kernel if their factors are 2, 3 and 5.
class Fft {
public:
    enum class Direction { forward, inverse };

    Fft(size_t size, Direction direction, float scale = 1);
    Fft(size_t size, Direction direction, size_t batch, FftStrides in, FftStrides out,
        float scale = 1);

    /// Whether FFTW can use its vector code there.
    static bool is_aligned(const Sample* samples);
    /// `in` and `out` must differ. With a scale, the output must have no gaps.
    void operator()(const Sample* in, Sample* out) const;

private:
    struct Destroy {
        void operator()(fftwf_plan_s* plan) const;
    };
    void plan_lanes(size_t size);
    void plan_fftw();
    void run_fftw(const Sample* in, Sample* out) const;

    size_t d_size, d_batch;
    FftStrides d_in, d_out;
    LaneFft d_lanes;
    AlignedVector<float> d_twiddles; ///< of a long transform
    std::unique_ptr<fftwf_plan_s, Destroy> d_aligned;
    std::unique_ptr<fftwf_plan_s, Destroy> d_unaligned;
};

} // namespace gr::zakotfs
