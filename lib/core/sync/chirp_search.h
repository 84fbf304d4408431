#pragma once

#include "core/kernels/antennas.h"
#include "core/kernels/fft.h"
#include "core/sync/preamble.h"
#include "core/sync/sync_kernels.h"

namespace gr::zakotfs {

/// Finds where a preamble may start, by overlap-save correlation with its chirp.
///
/// A CFO only moves a chirp's peak, so one correlator covers every offset. Each peak is divided by
/// the mean correlator output around it (cell-averaging CFAR), so no threshold depends on the gain.
/// A preamble is found if any antenna shows it alone, or if all do together.
class ChirpSearch {
public:
    struct Candidate {
        int64_t position = 0;  ///< of the first chip
        float energy = 0;      ///< of the second chirp's peak, in the input's own scale
        float first_score = 0; ///< the first chirp's peak over the mean around it
        float second_score = 0;
        bool second_chirp = false; ///< whether that chirp alone passes the threshold
        bool second_only = false; ///< and the first is absent: often a later preamble's first chirp
        bool faint = false;       ///< barely passes, as a burst's own frames can in multipath
        size_t antenna = 0;       ///< with the highest score, to which the fields above refer
    };

    explicit ChirpSearch(const Preamble& preamble, size_t antennas = 1);

    /// Samples after a preamble's first chip by which it has been reported.
    static size_t latency(const Preamble& preamble);
    /// Chips by which a report can miss the strongest path, before any carrier offset.
    static size_t uncertainty(const Preamble& preamble) { return 3 * preamble.stretch; }
    size_t block() const { return d_spectrum.size(); }
    size_t hop() const;

    /// From now on, adds up each chip's samples first, which saves a third of the time. It costs
    /// 1 dB in white noise, and lets in what lies beside the band.
    void set_coarse(bool coarse) { d_coarse = coarse; }
    /// Each antenna's block starts at `position`, one hop after the last.
    void search(const PerAntenna<const Sample*>& blocks, int64_t position,
                std::vector<Candidate>& candidates);

private:
    struct Branch {
        std::vector<float> cells;  ///< correlator energy in each d_cell_lags lags, newest last
        std::vector<float> groups; ///< the energy of each group of cells
        std::vector<float> scores; ///< the energy of two cells, over the mean around them
        std::vector<float> totals; ///< the detection statistic at each cell of this hop
    };

    void match_whole(const Sample* samples);
    void match_chips(const Sample* samples);
    void correlate_block(Branch& branch);
    void normalize_cells(Branch& branch);
    const std::vector<float>& combined_totals();
    size_t best_antenna(size_t cell) const;

    size_t d_samples_per_chip;
    size_t d_cell_lags;
    size_t d_hold_cells;
    float d_threshold;
    float d_joint_threshold; ///< for the mean of the antennas' totals
    Fft d_forward;
    Fft d_chip_forward;
    Fft d_inverse;
    PairedFactors d_matched;      ///< the matched filter's spectrum
    PairedFactors d_chip_matched; ///< likewise, for samples that were summed over each chip
    AlignedVector<Sample> d_spectrum;
    AlignedVector<Sample> d_product;
    AlignedVector<Sample> d_correlation;
    AlignedVector<float> d_power;
    std::vector<Branch> d_branches;
    std::vector<float> d_combined;

    bool d_coarse = false;
    float d_best_score = 0;
    Candidate d_best;
    size_t d_cells_to_wait = 0;
};

} // namespace gr::zakotfs
