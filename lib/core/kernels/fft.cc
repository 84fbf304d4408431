#include "core/kernels/fft.h"

#include "core/kernels/aligned.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <mutex>
#include <stdexcept>

namespace gr::zakotfs {
namespace {

fftwf_complex* as_fftw(const Sample* samples) {
    return reinterpret_cast<fftwf_complex*>(const_cast<Sample*>(samples));
}

bool is_aligned(const Sample* samples) {
    return fftwf_alignment_of(reinterpret_cast<float*>(as_fftw(samples))) == 0;
}

} // namespace

Fft::Fft(size_t size, Direction direction) : Fft(size, direction, 1, {1, size}, {1, size}) {}

Fft::Fft(size_t size, Direction direction, size_t batch, Strides in, Strides out) {
    // Estimating never touches the arrays: they only show alignment, and that they differ.
    AlignedVector<Sample> source(1), target(1);
    const int length = static_cast<int>(size);
    const auto plan = [&](unsigned flags) {
        // FFTW's planner is global, so every user in the process takes GNU Radio's lock.
        const std::scoped_lock lock(gr::fft::planner::mutex());
        auto* made = fftwf_plan_many_dft(
            1, &length, static_cast<int>(batch), as_fftw(source.data()), nullptr,
            static_cast<int>(in.stride), static_cast<int>(in.distance), as_fftw(target.data()),
            nullptr, static_cast<int>(out.stride), static_cast<int>(out.distance),
            direction == Direction::forward ? FFTW_FORWARD : FFTW_BACKWARD,
            flags | FFTW_ESTIMATE | FFTW_PRESERVE_INPUT);
        if (made == nullptr)
            throw std::invalid_argument("FFTW cannot plan a transform of this size");
        return made;
    };
    d_aligned.reset(plan(0));
    d_unaligned.reset(plan(FFTW_UNALIGNED));
}

void Fft::operator()(const Sample* in, Sample* out) const {
    const auto& plan = is_aligned(in) && is_aligned(out) ? d_aligned : d_unaligned;
    fftwf_execute_dft(plan.get(), as_fftw(in), as_fftw(out));
}

void Fft::Destroy::operator()(fftwf_plan_s* plan) const {
    const std::scoped_lock lock(gr::fft::planner::mutex());
    fftwf_destroy_plan(plan);
}

} // namespace gr::zakotfs
