#pragma once

#include <gnuradio/zakotfs/core/waveform.h>

namespace gr::zakotfs {

/// LLRs of one frame, `qm` for each symbol. An equalizer cannot know what its channel model
/// leaves out, so the variances are first raised where the symbols scatter more than they claim.
/// Returns the factor by which the error that it saw exceeds the variances given.
float demap_frame(const Equalized& frame, int qm, Span<float> llr);

} // namespace gr::zakotfs
