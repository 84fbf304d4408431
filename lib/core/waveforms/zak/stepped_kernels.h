#pragma once

#include "core/kernels/planar.h"

namespace gr::zakotfs {

/// An FIR filter whose taps change after every `length` outputs.
struct Steps {
    size_t count = 0;
    size_t length = 0; ///< a multiple of 2 `lanes`
    size_t taps = 0;
    size_t pitch = 0; ///< from one step's taps to the next's, likewise
};

/// out[n] = sum over m of gains[step of n][m] in[n + m].
void filter_in_steps(const Steps& steps, const Sample* gains, Planar in, Planar out);

/// The adjoint: gains[step][m] = sum over the step's n of conj(in[n + m]) out[n].
/// It may write the padding too, for which it reads on in `in`.
void correlate_in_steps(const Steps& steps, Planar in, Planar out, Sample* gains);

} // namespace gr::zakotfs
