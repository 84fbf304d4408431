#pragma once

#include "core/kernels/vector_kernels.h"

namespace gr::zakotfs {

/// The power of samples about their mean, which leaves a DC offset out.
inline float variance(const Sample* samples, size_t count) {
    const Moments sums = moments(samples, count);
    return (sums.energy - std::norm(sums.sum) / count) / count;
}

/// Complex factors for interleaved samples: `re` holds each real part twice, and `im` each
/// imaginary part negated and then as it is. A product then needs one shuffle in place of six.
struct PairedFactors {
    explicit PairedFactors(size_t count) : re(2 * count), im(2 * count) {}
    void set(size_t index, Sample value) {
        re[2 * index] = re[2 * index + 1] = value.real();
        im[2 * index] = -value.imag();
        im[2 * index + 1] = value.imag();
    }
    Sample operator[](size_t index) const { return {re[2 * index], im[2 * index + 1]}; }

    AlignedVector<float> re, im;
};

/// Sets the first `count` factors, a multiple of `lanes`.
void pair_up(Planar values, size_t count, PairedFactors& factors);

/// out[i] = in[i] factors[first + i]. `count` is a multiple of `lanes`.
void multiply_paired(const Sample* in, const PairedFactors& factors, size_t first, Sample* out,
                     size_t count);

/// out[i] = (the sum over t of taps[t] in[i + t], less `dc`) gain carrier[i].
void interpolate_and_mix(const Sample* in, Span<const float> taps, Sample dc, Sample gain,
                         const PairedFactors& carrier, Span<Sample> out);

/// The cells of one chirp search's hop, in groups that share a noise floor.
struct CellScoring {
    static constexpr size_t group_cells = 8, groups = 24;

    const float* cells;        ///< energies, with one more after the last group
    const float* floor_scales; ///< for each group, 1 over the mean energy of two cells around it
    const float* alone_scales; ///< likewise, from the cells after it only
    const float* first_chirps; ///< the scores one chirp spacing before
};

/// With e = cells[i] + cells[i + 1]: scores[i] = floor_scale e, and
/// totals[i] = max(first_chirps[i] + scores[i], alone_scale e).
void score_cells(const CellScoring& scoring, float* scores, float* totals);

/// Bit g is set if a total in group g of a CellScoring is above `threshold`.
uint32_t groups_above(const float* totals, float threshold);

/// An ambiguity map reduced over frequency, with an entry for each lag.
struct PathProfile {
    float* powers;  ///< the sum over strong cells, each less the noise floor of 1
    float* highest; ///< the strongest cell
    float* bins;    ///< the frequency bin of that cell
};

/// Adds those of one bin's cells whose power, times `scale`, reaches `threshold`. Returns their
/// summed excess over it. `count` is a multiple of `lanes`.
float add_strong_cells(const Sample* cells, size_t count, float scale, float threshold, int bin,
                       const PathProfile& profile);

/// out[n] += conj(weights[n / segment]) in[n], for a segment that is a power of two.
void add_finger(Planar in, Span<const Sample> weights, size_t segment, Planar out);

/// One row of a Viterbi decoder's trellis: 64 states, of which 2 s and 2 s + 1 follow s and s + 32.
inline constexpr size_t trellis_states = 64;

/// Add-compare-select over `steps` triples of soft bits. `signs` holds, for each bit of a triple,
/// its sign on the 32 branches from s to 2 s; the other branches send the same or its opposite.
/// `scores` are the path metrics, updated in place. For each step, `margins` gets at 32 b + s a
/// value that is positive if the survivor into state 2 s + b came from s + 32.
void run_trellis(const float* soft, size_t steps, const float* signs, float* scores,
                 float* margins);

/// out[i] = the sum of in[i x run] and the run - 1 after it. `run` is a power of two from 2 on.
/// `out` may be `in`. Both hold count x run values and 2 x `lanes` more, since the last vector may
/// overrun.
void sum_neighbours(const float* in, size_t run, float* out, size_t count);

/// out[i] = the sum of the squared magnitudes of in[i x run] and the run - 1 after it.
/// `run` is a power of two from 2 on, and `count` a multiple of `lanes`. `out` has room for
/// count x run / 2 values.
void sum_powers(const Sample* in, size_t run, float* out, size_t count);

/// out[i] = the sum of in[i x run] and the run - 1 after it. `count` is a multiple of `lanes`.
void sum_runs(const Sample* in, size_t run, Sample* out, size_t count);

/// The energy of `looks` outputs of a real FIR filter, `step` samples apart. `taps` has each tap
/// twice, and a multiple of `lanes` in all.
float filtered_energy(const Sample* in, Span<const float> taps, size_t step, size_t looks);

/// Zeroes each value whose squared magnitude times its weight is above `limit`. `count` is a
/// multiple of `lanes`.
void drop_stronger(Sample* values, const float* weights, float limit, size_t count);

} // namespace gr::zakotfs
