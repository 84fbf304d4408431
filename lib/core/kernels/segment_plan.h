#pragma once

#include "core/kernels/aligned.h"

#include <array>

namespace gr::zakotfs {

/// The structure that a series of banded problems shares.
///
/// Column p of the channel carries unknown p mod `size` into rows p + lowest to p + highest.
/// With no window the rows are cyclic too. With one, only its columns exist, so an unknown can be
/// seen more than once.
struct BandShape {
    size_t size = 0;
    std::vector<bool> unknown; ///< false where the value is known; it repeats over `size`
    size_t knot_spacing = 1;   ///< at which the diagonals are given; it divides that period
    int lowest = 0;
    int highest = 0;
    size_t usual_count = 1; ///< of the diagonals
    int first_column = 0;   ///< of the window
    std::vector<float> window;

    size_t most_count() const { return highest - lowest + 1; }
};

/// The cheapest way to cut the unknowns into segments of one length, a lane for each.
/// Cuts fall on known values if that pays, and otherwise segments must overlap.
struct SegmentPlan {
    /// Lanes from `offset` on hold further observations of the unknowns in the first `count` lanes.
    struct Copies {
        size_t offset;
        size_t count;
    };
    struct Group {
        std::array<ptrdiff_t, lanes> starts{}; ///< columns; all are equal modulo the knot spacing
        size_t segments = 0;
        std::vector<Copies> copies;
    };

    explicit SegmentPlan(const BandShape& shape);

    size_t length = 0;
    size_t gap = 0; ///< known values between segments
    std::vector<Group> groups;
};

} // namespace gr::zakotfs
