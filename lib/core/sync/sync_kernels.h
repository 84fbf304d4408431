#pragma once

#include "core/kernels/planar.h"

namespace gr::zakotfs {

/// out[n] += conj(weights[n / segment]) in[n], for a segment that is a power of two.
void add_finger(Planar in, Span<const Sample> weights, size_t segment, Planar out);

/// One row of a Viterbi decoder's trellis: 64 states, of which 2 s and 2 s + 1 follow s and s + 32.
inline constexpr size_t trellis_states = 64;

/// Runs the trellis over `steps` triples of soft bits. `signs` holds, for each of the three, what
/// the 32 ways from s to 2 s send; the other ways send the same or its opposite. Leaves the last
/// scores, and for each step and new state 2 s + b, at 32 b + s, a margin that is positive if the
/// better way came from s + 32.
void run_trellis(const float* soft, size_t steps, const float* signs, float* scores,
                 float* margins);

/// out[i] = the sum of the squared magnitudes of in[i x run] and the run - 1 after it.
/// `run` is a power of two from 2 on, and `count` a multiple of `lanes`. `out` has room for
/// count x run / 2 values.
void sum_powers(const Sample* in, size_t run, float* out, size_t count);

/// out[i] = the sum of in[i x run] and the run - 1 after it. `count` is a multiple of `lanes`.
void sum_runs(const Sample* in, size_t run, Sample* out, size_t count);

/// The energy of `looks` outputs of a real filter, `step` samples apart. `taps` has each tap twice,
/// and a multiple of `lanes` in all.
float filtered_energy(const Sample* in, Span<const float> taps, size_t step, size_t looks);

/// Zeroes each value whose squared magnitude times its weight is above `limit`. `count` is a
/// multiple of `lanes`.
void drop_stronger(Sample* values, const float* weights, float limit, size_t count);

} // namespace gr::zakotfs
