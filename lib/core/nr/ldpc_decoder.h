#pragma once

#include "core/kernels/aligned.h"
#include "core/nr/base_graph.h"
#include "core/nr/ldpc_kernels.h"

#include <array>
#include <vector>

namespace gr::zakotfs::nr {

/// Layered belief propagation in 8 bits, on one codeword or on several side by side.
///
/// Bit n of the codeword in slot s lies in lane n * slots + s. Together they are then one code
/// of lifting size z * slots, which fills the vectors. A slot may be loaded between any two
/// iterations, and what happens in it does not depend on the others.
class LdpcDecoder {
public:
    /// How many codewords of this lifting size are best decoded together.
    static size_t best_slots(size_t z);

    void configure(const LdpcCode& code, size_t slots);
    /// Starts a codeword from code.length() LLRs, in steps of 1 / llr_steps.
    void load(size_t slot, const int8_t* llr);
    void iterate();

    /// Whether the hard decisions meet the checks of the core rows.
    bool core_holds(size_t slot) const;
    /// A measure of convergence from 0 to 1: the mean reliability of the checks that were satisfied
    /// in the last iteration, with 0 for the others.
    float score(size_t slot) const;
    /// Packs the hard decisions of the message bits. False if one of them has an LLR of exactly 0.
    bool decide(size_t slot, uint8_t* message);
    /// The extrinsic LLR of each bit of the codeword. It needs a decoder with one slot.
    void extrinsic(Span<int8_t> out);

private:
    void plan_layers();
    void check_core();
    LayeredState state();
    /// Where a core column lies between iterations, shifted by `shift` lanes.
    uint32_t window(size_t column, size_t shift) const;

    LdpcCode d_code;
    size_t d_slots = 0;
    size_t d_width = 0;  ///< lanes in a column
    size_t d_stride = 0; ///< the width in whole vectors

    std::vector<Layer> d_layers;
    std::vector<LayerEdge> d_edges;
    std::vector<uint32_t> d_resting_windows; ///< by edge: its window between iterations
    std::array<uint32_t, 26> d_turn{};       ///< by core column: its shift between iterations

    AlignedVector<int8_t> d_channel, d_posteriors, d_messages, d_keep, d_decisions;
    AlignedVector<uint8_t> d_score, d_violations;
};

} // namespace gr::zakotfs::nr
