#include "binding.h"

#include "core/channel/resampler.h"

namespace gr::zakotfs::binding {
namespace {

/// What `fill` appends to an empty vector, run without the GIL. The array takes over its memory.
template <class Fill>
Array<Sample> appended_samples(const Fill& fill) {
    auto* samples = new std::vector<Sample>;
    const py::capsule owner(samples,
                            [](void* held) { delete static_cast<std::vector<Sample>*>(held); });
    {
        const py::gil_scoped_release released;
        fill(*samples);
    }
    return Array<Sample>(static_cast<py::ssize_t>(samples->size()), samples->data(), owner);
}

/// Gives a class that appends to a vector the methods `process` and `flush`.
template <class Stream>
py::class_<Stream> bind_sample_stream(py::module_& module, const char* name) {
    return py::class_<Stream>(module, name)
        .def("process",
             [](Stream& stream, const Array<Sample>& in) {
                 return appended_samples([&](auto& out) { stream.process(view(in), out); });
             })
        .def("flush", [](Stream& stream) {
            return appended_samples([&](auto& out) { stream.flush(out); });
        });
}

void bind_channel(py::module_& module) {
    bind_sample_stream<Resampler>(module, "Resampler")
        .def(py::init<double, double, double>(), py::arg("input_rate"), py::arg("output_rate"),
             py::arg("signal_bandwidth"))
        .def("reset", &Resampler::reset);
}

const Registration channel_registration(bind_channel);

} // namespace
} // namespace gr::zakotfs::binding
