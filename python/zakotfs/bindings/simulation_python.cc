#include "binding.h"

#include "core/simulation/frame_simulator.h"

namespace gr::zakotfs::binding {
namespace {

using FrameIndices = Array<uint64_t>;

/// An array of what `run` gives for each frame, made without the GIL.
template <class Run>
auto for_each_frame(const FrameIndices& frames, const Run& run) {
    const Span<const uint64_t> indices = view(frames);
    auto results = new_array<decltype(run(0))>(indices.size());
    auto* out = results.mutable_data();
    {
        const py::gil_scoped_release released;
        std::transform(indices.begin(), indices.end(), out, run);
    }
    return results;
}

/// Windows of uncoded QPSK, one in each row.
Array<Sample> random_frames(const LinkConfig& link, uint16_t count) {
    const auto waveform = make_waveform(link);
    const size_t size = waveform->layout().window;
    FrameSource source(*waveform, 0);
    Array<Sample> windows({size_t{count}, size});
    for (size_t frame = 0; frame < count; ++frame)
        source.send(frame, writable(windows).subspan(frame * size, size));
    return windows;
}

void bind_simulation(py::module_& module) {
    PYBIND11_NUMPY_DTYPE(FrameOutcome, failed, missed, transmissions, bit_errors, uncoded_errors,
                         estimate_error, tap_energy, capacity);
    module.attr("harq_round_trip") = harq_round_trip;
    py::class_<FrameSimulator>(module, "FrameSimulator")
        .def(py::init([](const LinkConfig& link, ChannelConfig channel, double snr,
                         bool true_channel, bool neighbours, std::shared_ptr<OwnStages> own,
                         bool whole_bursts, uint32_t transmissions) {
                 channel.snr_db = snr;
                 return std::make_unique<FrameSimulator>(
                     link, channel,
                     SimulationOptions{true_channel, neighbours, whole_bursts, transmissions},
                     std::move(own));
             }),
             py::arg("link"), py::arg("channel"), py::arg("snr"), py::arg("true_channel"),
             py::arg("neighbours"), py::arg("own") = py::none(), py::arg("whole_bursts") = false,
             py::arg("transmissions") = 1)
        .def("set_snr", &FrameSimulator::set_snr)
        .def("receiver_seconds", &FrameSimulator::receiver_seconds)
        .def("capacities",
             [](FrameSimulator& self, const FrameIndices& frames) {
                 return for_each_frame(frames, [&](uint64_t n) { return self.capacity(n); });
             })
        .def("information",
             [](FrameSimulator& self, const FrameIndices& frames) {
                 return for_each_frame(frames, [&](uint64_t n) { return self.information(n); });
             })
        .def("failures",
             [](FrameSimulator& self, const FrameIndices& frames, int mcs) {
                 return for_each_frame(frames, [&](uint64_t n) { return self.fails(n, mcs); });
             })
        .def("outcome_amid",
             [](FrameSimulator& self, uint64_t frame, int mcs, const Array<Sample>& interference) {
                 auto outcome = new_array<FrameOutcome>(1);
                 *outcome.mutable_data() = self.measure(frame, mcs, view(interference));
                 return outcome;
             })
        .def("outcomes", [](FrameSimulator& self, const FrameIndices& frames, int mcs) {
            return for_each_frame(frames, [&](uint64_t n) { return self.measure(n, mcs); });
        });
    module.def("frame_payload", [](size_t data_symbols, int qm, double rate) {
        const FramePayload payload(data_symbols, {qm, rate});
        return py::make_tuple(payload.information_bits, payload.transport.payload_bits,
                              payload.transport.coded_bits);
    });
    module.def("random_frames", &random_frames);
}

const Registration simulation_registration(bind_simulation);

} // namespace
} // namespace gr::zakotfs::binding
