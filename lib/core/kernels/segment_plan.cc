#include "core/kernels/segment_plan.h"

#include "core/kernels/planar.h"

#include <algorithm>

namespace gr::zakotfs {
namespace {

/// Long enough to make the overlap cheap, and short enough for a group to stay in the cache.
constexpr size_t longest_segment = 336;
/// Columns where the window is 40 dB under its peak are ignored.
constexpr float faintest_weight = 0.01F;

struct Stretch {
    ptrdiff_t start;
    size_t length;
};

Stretch longest_known(const std::vector<bool>& unknown) {
    const size_t period = unknown.size();
    Stretch longest{0, 0};
    for (size_t n = 0, length = 0; n < 2 * period; ++n) {
        length = unknown[n % period] ? 0 : length + 1;
        if (length > longest.length)
            longest = {static_cast<ptrdiff_t>(n + 1 - length), length};
    }
    return longest;
}

Stretch audible_columns(const BandShape& shape) {
    const std::vector<float>& window = shape.window;
    if (window.empty())
        return {0, 0};
    const float least = faintest_weight * *std::max_element(window.begin(), window.end());
    const auto audible = [least](float weight) { return weight >= least; };
    const auto first = std::find_if(window.begin(), window.end(), audible);
    const auto end = std::find_if(window.rbegin(), window.rend(), audible).base();
    return {shape.first_column + (first - window.begin()), static_cast<size_t>(end - first)};
}

/// A segment's first column, and the number of its periodic repeats that the window covers.
struct Sightings {
    ptrdiff_t start;
    size_t count;
};

Sightings sightings(Stretch segment, Stretch audible, ptrdiff_t size) {
    if (audible.length == 0)
        return {segment.start % size, 1};
    const ptrdiff_t earliest = audible.start - static_cast<ptrdiff_t>(segment.length) + 1;
    const ptrdiff_t start =
        earliest + static_cast<ptrdiff_t>(wrapped(segment.start - earliest, size));
    const ptrdiff_t left = audible.start + static_cast<ptrdiff_t>(audible.length) - start;
    return {start, static_cast<size_t>(std::max<ptrdiff_t>((left + size - 1) / size, 1))};
}

SegmentPlan::Group fill_lanes(std::vector<Sightings> members, ptrdiff_t size) {
    std::stable_sort(members.begin(), members.end(),
                     [](const Sightings& a, const Sightings& b) { return a.count > b.count; });
    SegmentPlan::Group group;
    group.starts.fill(members.front().start);
    group.segments = members.size();
    for (size_t copy = 0, lane = 0; copy < members.front().count; ++copy) {
        const size_t offset = lane;
        for (const Sightings& member : members)
            if (copy < member.count)
                group.starts[lane++] = member.start + static_cast<ptrdiff_t>(copy) * size;
        if (copy > 0)
            group.copies.push_back({offset, lane - offset});
    }
    return group;
}

std::vector<SegmentPlan::Group> pack(Stretch first, size_t pitch, Stretch audible, size_t size) {
    const auto circle = static_cast<ptrdiff_t>(size);
    std::vector<SegmentPlan::Group> groups;
    std::vector<Sightings> members;
    size_t used = 0;
    for (size_t offset = 0; offset < size; offset += pitch) {
        const Sightings seen = sightings(
            {first.start + static_cast<ptrdiff_t>(offset), first.length}, audible, circle);
        if (used + seen.count > lanes) {
            groups.push_back(fill_lanes(std::exchange(members, {}), circle));
            used = 0;
        }
        members.push_back(seen);
        used += seen.count;
    }
    groups.push_back(fill_lanes(members, circle));
    return groups;
}

} // namespace

SegmentPlan::SegmentPlan(const BandShape& shape) {
    const Stretch known = longest_known(shape.unknown), audible = audible_columns(shape);
    size_t least_cost = SIZE_MAX;
    const auto consider = [&](ptrdiff_t start, size_t pitch, size_t between) {
        const size_t overlap = between > 0 ? 0 : shape.usual_count + 4;
        // A repeat counts even if the window covers only its overlap.
        const size_t beside = std::min(overlap, 4 * shape.size); // so that all fit in the lanes
        const Stretch heard{audible.start - static_cast<ptrdiff_t>(beside),
                            audible.length > 0 ? audible.length + 2 * beside : 0};
        std::vector<Group> packed = pack({start, pitch - between}, pitch, heard, shape.size);
        const size_t cost = packed.size() * (pitch - between + 2 * overlap + 4);
        if (cost < least_cost) {
            least_cost = cost;
            length = pitch - between;
            gap = between;
            groups = std::move(packed);
        }
    };
    const size_t most = std::min(shape.size, std::max(longest_segment, shape.knot_spacing));
    const size_t least = std::min(shape.size / (2 * lanes) + 1, most / 2 + 1);
    for (size_t pitch = round_up(least, shape.knot_spacing); pitch <= most;
         pitch += shape.knot_spacing)
        consider(0, pitch, 0);
    // The band must be able to end within a gap, or every frame would need the overlap anyway.
    const size_t period = shape.unknown.size();
    for (size_t pitch = period; pitch <= most && 2 * known.length > shape.usual_count;
         pitch += period)
        consider(known.start + static_cast<ptrdiff_t>(known.length), pitch, known.length);
}

} // namespace gr::zakotfs
