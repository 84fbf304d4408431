// The simulator's frames with their labels.
#include "binding.h"

#include "core/simulation/frame_simulator.h"

namespace gr::zakotfs::binding {
namespace {

py::dict labelled_frame(FrameSimulator& simulator, uint64_t index, int mcs) {
    const LabelledFrame frame = simulator.observe(index, mcs);
    using namespace py::literals;
    return py::dict("payload"_a = copy_to_array(frame.payload),
                    "bits"_a = copy_to_array(frame.bits),
                    "symbols"_a = copy_to_array(frame.symbols),
                    "received"_a = copy_to_array(frame.received.grid),
                    "unfolded"_a = copy_to_array(frame.received.unfolded),
                    "taps"_a = copy_to_array(frame.taps), "noise"_a = frame.noise);
}

const Registration dataset_registration([](py::module_& module) {
    module.def("labelled_frame", &labelled_frame);
});

} // namespace
} // namespace gr::zakotfs::binding
