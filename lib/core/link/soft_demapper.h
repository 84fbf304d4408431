#pragma once

#include <gnuradio/zakotfs/core/waveform.h>

namespace gr::zakotfs {

/// LLRs of one frame, `qm` for each symbol. An equalizer cannot know what its channel model
/// leaves out, so the variances are first raised where the symbols scatter more than they claim.
void demap_frame(const Equalized& frame, int qm, Span<float> llr);

} // namespace gr::zakotfs
