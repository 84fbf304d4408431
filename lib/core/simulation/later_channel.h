#pragma once

#include "core/channel/gain_track.h"

namespace gr::zakotfs {

/// Moves a draw's time origin on, so that it shows the same fading process `seconds` later.
void advance(DrawnPaths& drawn, double seconds);

} // namespace gr::zakotfs
