#include "core/kernels/fft.h"

#include "core/kernels/vector_kernels.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <mutex>
#include <stdexcept>

namespace gr::zakotfs {
namespace {

fftwf_complex* as_fftw(const Sample* samples) {
    return reinterpret_cast<fftwf_complex*>(const_cast<Sample*>(samples));
}

/// The radices whose product is `size`, or none if it has a prime factor above 5.
std::vector<size_t> radices_of(size_t size) {
    std::vector<size_t> radices;
    for (const size_t radix : {5, 3})
        for (; size % radix == 0; size /= radix)
            radices.push_back(radix);
    if ((size & (size - 1)) != 0)
        return {};
    for (size_t radix = 0; size > 1; size /= radix) {
        const int bits = __builtin_ctzll(size);
        radix = bits == 1 ? 2 : bits % 3 == 0 ? 8 : 4;
        radices.push_back(radix);
    }
    return radices;
}

Sample root_of_unity(size_t power, size_t size) {
    return phasor(-static_cast<double>(power) / static_cast<double>(size));
}

} // namespace

Fft::Fft(size_t size, Direction direction, float scale)
    : Fft(size, direction, 1, {1, size}, {1, size}, scale) {}

Fft::Fft(size_t size, Direction direction, size_t batch, FftStrides in, FftStrides out, float scale)
    : d_size(size), d_batch(batch), d_in(in), d_out(out) {
    constexpr size_t sequences = LaneFft::sequences;
    d_lanes.inverse = direction == Direction::inverse;
    d_lanes.scale = scale;
    const bool smooth = size > 32 && !radices_of(size).empty();
    const bool suits_fftw = size <= 2048 && (size & (size - 1)) == 0;
    if (smooth && batch >= sequences && in.distance == 1 &&
        (out.stride == 1 || out.distance == 1)) {
        plan_lanes(size);
    } else if (smooth && !suits_fftw && batch == 1 && size % 64 == 0 && in.stride == 1 &&
               out.stride == 1) {
        plan_lanes(size / sequences);
        d_twiddles.resize(2 * size);
        for (size_t k = 0; k < d_lanes.size; ++k) {
            float* row = &d_twiddles[k * LaneFft::row_floats];
            for (size_t n = 0; n < sequences; ++n)
                Planar{row, row + sequences}.set(n, scale * root_of_unity(k * n, size));
        }
    } else {
        plan_fftw();
    }
}

void Fft::plan_lanes(size_t size) {
    d_lanes.size = size;
    d_lanes.rows = {0};
    size_t block = size;
    for (const size_t radix : radices_of(size)) {
        LaneFft::Pass pass{radix, block / radix, {}};
        for (size_t j = 0; j < pass.span; ++j)
            for (size_t q = 1; q < radix; ++q)
                pass.twiddles.push_back(root_of_unity(j * q, block));
        // This pass decides the next digit of the frequency.
        const size_t known = d_lanes.rows.size();
        for (size_t k = known; k < known * radix; ++k)
            d_lanes.rows.push_back(d_lanes.rows[k - known] + pass.span);
        block = pass.span;
        d_lanes.passes.push_back(std::move(pass));
    }
}

void Fft::plan_fftw() {
    // Estimating never touches the arrays: they only show alignment, and that they differ.
    AlignedVector<Sample> source(1), target(1);
    const int length = static_cast<int>(d_size);
    const auto plan = [&](unsigned flags) {
        // FFTW's planner is global, so every user in the process takes GNU Radio's lock.
        const std::scoped_lock lock(gr::fft::planner::mutex());
#ifdef FFTW3F_THREADS
        // GNU Radio does this before its own first plan. Done later, it spoils GNU Radio's wisdom.
        [[maybe_unused]] static const int started = fftwf_init_threads();
#endif
        auto* made = fftwf_plan_many_dft(
            1, &length, static_cast<int>(d_batch), as_fftw(source.data()), nullptr,
            static_cast<int>(d_in.stride), static_cast<int>(d_in.distance), as_fftw(target.data()),
            nullptr, static_cast<int>(d_out.stride), static_cast<int>(d_out.distance),
            d_lanes.inverse ? FFTW_BACKWARD : FFTW_FORWARD,
            flags | FFTW_ESTIMATE | FFTW_PRESERVE_INPUT);
        if (made == nullptr)
            throw std::invalid_argument("FFTW cannot plan a transform of this size");
        return made;
    };
    d_aligned.reset(plan(0));
    d_unaligned.reset(plan(FFTW_UNALIGNED));
}

bool Fft::is_aligned(const Sample* samples) {
    return fftwf_alignment_of(reinterpret_cast<float*>(as_fftw(samples))) == 0;
}

void Fft::operator()(const Sample* in, Sample* out) const {
    if (d_aligned)
        return run_fftw(in, out);
    // It grows only at a thread's first call with a longer transform.
    thread_local AlignedVector<float> scratch;
    if (scratch.size() < d_lanes.size * LaneFft::row_floats)
        scratch.resize(d_lanes.size * LaneFft::row_floats);
    if (d_batch == 1)
        transform_long(d_lanes, d_twiddles.data(), in, out, scratch.data());
    else
        transform_batch(d_lanes, d_batch, in, d_in.stride, out, d_out, scratch.data());
}

void Fft::run_fftw(const Sample* in, Sample* out) const {
    const auto& plan = is_aligned(in) && is_aligned(out) ? d_aligned : d_unaligned;
    fftwf_execute_dft(plan.get(), as_fftw(in), as_fftw(out));
    if (d_lanes.scale != 1)
        copy_scaled(out, d_lanes.scale, out, d_size * d_batch);
}

void Fft::Destroy::operator()(fftwf_plan_s* plan) const {
    const std::scoped_lock lock(gr::fft::planner::mutex());
    fftwf_destroy_plan(plan);
}

} // namespace gr::zakotfs
