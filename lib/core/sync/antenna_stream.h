#pragma once

#include "core/sync/sample_history.h"
#include "core/sync/trackers.h"

#include <deque>

namespace gr::zakotfs {

/// One antenna's recent samples, and the DC offset in them.
struct AntennaStream {
    SampleHistory history;
    DcTracker dc;
};

using AntennaStreams = std::deque<AntennaStream>;

} // namespace gr::zakotfs
