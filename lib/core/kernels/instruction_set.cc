#include "core/kernels/instruction_set.h"

#include <hwy/targets.h>

#include <stdexcept>

namespace gr::zakotfs {
namespace {

struct NamedTarget {
    const char* name;
    int64_t bits;
};

constexpr NamedTarget named_targets[] = {{"avx512", HWY_AVX3},
                                         {"avx2", HWY_AVX2},
                                         {"sse4", HWY_SSE4},
                                         {"neon", HWY_NEON},
                                         {"scalar", HWY_EMU128 | HWY_SCALAR}};

/// Taken once, before any forcing changes what Highway reports.
int64_t usable_targets() {
    static const int64_t targets = hwy::SupportedTargets() & HWY_TARGETS;
    return targets;
}

std::string& forced_name() {
    static std::string name;
    return name;
}

} // namespace

std::vector<std::string> instruction_sets() {
    std::vector<std::string> names;
    for (const auto& target : named_targets)
        if (usable_targets() & target.bits)
            names.emplace_back(target.name);
    return names;
}

std::string instruction_set() {
    return forced_name().empty() ? instruction_sets().front() : forced_name();
}

void force_instruction_set(const std::string& name) {
    int64_t bits = 0;
    for (const auto& target : named_targets)
        if (name == target.name)
            bits = usable_targets() & target.bits;
    if (bits == 0 && !name.empty()) {
        std::string known;
        for (const auto& usable : instruction_sets())
            known += (known.empty() ? "" : ", ") + usable;
        throw std::invalid_argument("instruction set '" + name + "' is not one of " + known);
    }
    hwy::SetSupportedTargetsForTest(bits);
    forced_name() = name;
}

} // namespace gr::zakotfs
