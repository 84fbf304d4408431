#pragma once

#include "core/kernels/fft.h"
#include "core/kernels/planar.h"
#include "core/sync/preamble.h"

namespace gr::zakotfs {

/// Finds where a preamble may start, by overlap-save correlation with its chirp.
///
/// A carrier offset only moves a chirp's peak, so one correlator covers every offset. Each peak is
/// measured against the correlator's own output around it, so no threshold depends on gain.
class ChirpSearch {
public:
    struct Candidate {
        int64_t position = 0;  ///< of the first chip
        float energy = 0;      ///< of the second chirp's peak, in the input's own scale
        float first_score = 0; ///< the first chirp's peak over the mean around it
        float second_score = 0;
        bool second_chirp = false; ///< whether that one alone would pass
        bool second_only = false;  ///< usually because that is the first chirp of a later preamble
        bool faint = false;        ///< as frames that an echo has coloured often are
    };

    explicit ChirpSearch(const Preamble& preamble);

    /// Samples after a preamble's first chip by which it has been reported.
    static size_t latency(const Preamble& preamble);
    /// Chips by which a report can miss the strongest path, before any carrier offset.
    static size_t uncertainty(const Preamble& preamble) { return 3 * preamble.stretch; }
    size_t block() const { return d_spectrum.size(); }
    size_t hop() const;

    /// `samples` is the block that starts at `position`; each starts one hop after the last.
    void search(const Sample* samples, int64_t position, std::vector<Candidate>& candidates);

private:
    void correlate_block(const Sample* samples);
    void normalize_cells();

    size_t d_samples_per_chip;
    size_t d_cell_lags;
    size_t d_hold_cells;
    float d_threshold;
    Fft d_forward;
    Fft d_inverse;
    PlanarRows d_matched;
    AlignedVector<Sample> d_spectrum;
    AlignedVector<Sample> d_product;
    AlignedVector<Sample> d_correlation;
    AlignedVector<float> d_power;
    std::vector<float> d_cells;  ///< energy in each run of d_cell_lags lags, newest last
    std::vector<float> d_groups; ///< that of each run of cells
    std::vector<float> d_scores; ///< that of two cells, over the mean around them
    std::vector<float> d_totals; ///< for a preamble at each cell of this hop

    float d_best_score = 0;
    Candidate d_best;
    size_t d_cells_to_wait = 0;
};

} // namespace gr::zakotfs
