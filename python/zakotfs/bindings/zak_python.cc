#include "binding.h"

#include "core/zak/pulse.h"

namespace gr::zakotfs::binding {
namespace {

void bind_zak(py::module_& module) {
    module.def("shortest_guard", [](const LinkConfig& link, int delay_spread_bins) {
        return shortest_guard(link.zak, delay_spread_bins);
    });
}

const Registration zak_registration(bind_zak);

} // namespace
} // namespace gr::zakotfs::binding
