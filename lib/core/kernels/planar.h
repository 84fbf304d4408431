#pragma once

#include "core/kernels/aligned.h"

#include <algorithm>

namespace gr::zakotfs {

/// Floats in a complex value of all lanes: `lanes` real parts, then as many imaginary parts.
inline constexpr size_t lane_value = 2 * lanes;

/// Complex values in split format: an array of real parts and one of imaginary parts.
struct Planar {
    float* re = nullptr;
    float* im = nullptr;

    Planar operator+(ptrdiff_t offset) const { return {re + offset, im + offset}; }
    Planar operator-(ptrdiff_t offset) const { return {re - offset, im - offset}; }
    Sample operator[](ptrdiff_t index) const { return {re[index], im[index]}; }
    void set(ptrdiff_t index, Sample value) const {
        re[index] = value.real();
        im[index] = value.imag();
    }
    void clear(size_t count) const {
        std::fill_n(re, count, 0.0F);
        std::fill_n(im, count, 0.0F);
    }
};

/// Rows of planar values that start on vector boundaries. A kernel may run past a row's end to a
/// whole vector, and read `margin` further on both sides. Everything starts as zero.
class PlanarRows {
public:
    PlanarRows() = default;
    PlanarRows(size_t rows, size_t size, size_t margin = 0)
        : d_size(size), d_margin(round_up(margin, lanes)),
          // An odd number of cache lines, so that rows do not compete for the same cache sets.
          d_pitch(((round_up(size, lanes) + 2 * d_margin) / lanes | 1) * lanes),
          d_floats(2 * rows * d_pitch) {}

    size_t size() const { return d_size; }
    size_t margin() const { return d_margin; }
    /// Floats from one row to the next.
    size_t stride() const { return 2 * d_pitch; }
    Planar operator[](size_t row) const {
        float* re = const_cast<float*>(d_floats.data()) + row * stride() + d_margin;
        return {re, re + d_pitch};
    }

    /// Continues a row periodically for `reach` values past each end.
    void wrap(size_t row, size_t reach) const {
        const Planar values = (*this)[row];
        const auto size = static_cast<ptrdiff_t>(d_size), count = static_cast<ptrdiff_t>(reach);
        for (float* part : {values.re, values.im}) {
            if (count <= size) {
                std::copy_n(part, count, part + size);
                std::copy_n(part + size - count, count, part - count);
                continue;
            }
            for (ptrdiff_t n = 0; n < count; ++n) {
                part[size + n] = part[n];
                part[-1 - n] = part[size - 1 - n];
            }
        }
    }

private:
    size_t d_size = 0;
    size_t d_margin = 0;
    size_t d_pitch = 0;
    AlignedVector<float> d_floats;
};

/// n modulo size, for negative n too.
inline size_t wrapped(ptrdiff_t n, size_t size) {
    const auto modulus = static_cast<ptrdiff_t>(size);
    return static_cast<size_t>((n % modulus + modulus) % modulus);
}

/// exp(j 2 pi turns).
inline Sample phasor(double turns) { return Sample(std::polar(1.0, two_pi * turns)); }

} // namespace gr::zakotfs
