#pragma once

#include "core/waveforms/ofdm/priors.h"

namespace gr::zakotfs::ofdm {

/// The priors of one axis, laid out for the kernels, and the evidence for each: its marginal
/// log-likelihood, in nats.
class PriorBank {
public:
    /// Whether the axis runs along the rows of the matrices that it filters, or down the columns.
    enum class Axis { along_rows, down_columns };

    struct Filter {
        AlignedVector<float> powers; ///< of the modes, repeated with padding for each tile
        PlaneMatrix analysis;        ///< multiplies from the right along rows, else from the left
        PlaneMatrix synthesis;       ///< likewise
    };
    struct Entry : Filter {
        size_t rank;
        size_t padded;                ///< the rank, up to whole vectors
        std::vector<float> explained; ///< modes x wanted points: the power that a mode accounts for
        std::vector<float> mode_sums; ///< of `explained`, over the points
        Filter unweighted;            ///< down columns only
        PlaneMatrix adjoint;          ///< of its analysis
        float handicap;
        float past = 0;     ///< evidence of earlier slots, over the best entry's
        float evidence = 0; ///< of this slot
        bool ruled_out = false;

        float odds = 0; ///< log posterior odds at the last choice: past + evidence - handicap
    };

    PriorBank(const std::vector<Prior>& priors, const Response& observed, const Response& wanted,
              Axis axis, size_t tiles);

    std::vector<Entry>& entries() { return d_entries; }
    size_t chosen_index() const { return d_chosen; }
    Entry& chosen() { return d_entries[d_chosen]; }

    /// Selects the most probable entry, given this slot and the burst's earlier ones.
    void choose();
    /// Adds this slot's evidence to the burst's.
    void remember();
    void forget();
    /// Starts from the choice of a bank of the same priors, and prunes the unlikely ones.
    void follow(const PriorBank& other);
    /// Down columns only: gives each observed point 1 / `weights` times the common noise.
    void reweigh(Span<const float> weights);

private:
    void reweigh(Entry& entry, Span<const float> weights);
    void tabulate_explained(Entry& entry) const;

    Axis d_axis;
    size_t d_tiles;
    size_t d_wanted;
    std::vector<Entry> d_entries;
    size_t d_chosen = 0;
    size_t d_room; ///< rows and columns of each of the four scratch matrices
    PlaneMatrix d_scratch;
};

} // namespace gr::zakotfs::ofdm
