#pragma once

#include <string>
#include <vector>

namespace gr::zakotfs {

/// The instruction sets that this build has kernels for and this processor runs, best first.
/// The names are avx512, avx2, sse4, neon and scalar.
std::vector<std::string> instruction_sets();

/// The one that kernels use now.
std::string instruction_set();

/// Makes every kernel use `name`, or the best if it is empty. No kernel may be running.
void force_instruction_set(const std::string& name);

} // namespace gr::zakotfs
