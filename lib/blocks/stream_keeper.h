#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zakotfs/api.h>

namespace gr::zakotfs {

/// Copies a stream of samples, and carries the buffers on both its sides over a restart, which a
/// block written in Python cannot do for itself. It must be its input's only reader.
ZAKOTFS_API gr::basic_block_sptr make_stream_keeper();

} // namespace gr::zakotfs
