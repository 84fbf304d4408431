#pragma once

#include <gnuradio/zakotfs/core/waveform.h>

namespace gr::zakotfs {

/// LLRs of one frame, `qm` for each symbol. An equalizer's variances omit its model error, so they
/// are first scaled up if the symbols scatter more than they predict. Returns the measured error
/// power over the predicted one.
float demap_frame(const Equalized& frame, int qm, Span<float> llr);

} // namespace gr::zakotfs
