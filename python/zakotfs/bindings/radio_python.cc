#include "binding.h"

#include <gnuradio/zakotfs/burst_pacer.h>
#include <gnuradio/zakotfs/radio_monitor.h>

#include <pybind11/functional.h>

namespace gr::zakotfs::binding {
namespace {

void bind_radio(py::module_& module) {
    py::class_<burst_pacer, gr::block, gr::basic_block, burst_pacer::sptr>(module, "burst_pacer")
        .def(py::init(
            [](double rate, int mode, burst_pacer::Clock clock, double lead, double padding) {
                return burst_pacer::make(rate, static_cast<burst_pacer::Mode>(mode),
                                         std::move(clock), lead, padding);
            }))
        .def("counts", &burst_pacer::counts)
        .def("seconds_queued", &burst_pacer::seconds_queued)
        .def("lead", &burst_pacer::lead)
        .def_readonly_static("_adaptive_lead", &burst_pacer::adaptive_lead);
    py::class_<radio_monitor, gr::block, gr::basic_block, radio_monitor::sptr>(module,
                                                                               "radio_monitor")
        .def(py::init(&radio_monitor::make))
        .def("counts", &radio_monitor::counts)
        .def("peak", &radio_monitor::peak);
}

const Registration radio_registration(bind_radio);

} // namespace
} // namespace gr::zakotfs::binding
