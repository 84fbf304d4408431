// The two ends of a flowgraph that Python drives: samples in, and bursts out.
#include "binding.h"

#include "blocks/mailbox.h"
#include "blocks/sample_feed.h"

namespace gr::zakotfs::binding {
namespace {

py::object to_python(const pmt::pmt_t& value) {
    if (value->is_real())
        return py::float_(pmt::to_double(value));
    if (value->is_integer())
        return py::int_(pmt::to_long(value));
    if (value->is_uint64())
        return py::int_(pmt::to_uint64(value));
    if (pmt::is_f64vector(value))
        return py::cast(pmt::f64vector_elements(value));
    if (value->is_symbol())
        return py::str(pmt::symbol_to_string(value));
    return py::module_::import("pmt").attr("to_python")(value);
}

/// A PDU as (payload, meta), or a failure's dictionary as (None, meta).
py::tuple unpacked(const pmt::pmt_t& message) {
    const bool is_pdu = pmt::is_pair(message) && pmt::is_u8vector(pmt::cdr(message));
    const py::dict meta;
    for (pmt::pmt_t rest = is_pdu ? pmt::car(message) : message; pmt::is_pair(rest);
         rest = pmt::cdr(rest)) {
        const pmt::pmt_t entry = pmt::car(rest);
        meta[py::str(pmt::symbol_to_string(pmt::car(entry)))] = to_python(pmt::cdr(entry));
    }
    if (!is_pdu)
        return py::make_tuple(py::none(), meta);
    size_t length = 0;
    const uint8_t* payload = pmt::u8vector_elements(pmt::cdr(message), length);
    return py::make_tuple(py::bytes(reinterpret_cast<const char*>(payload), length), meta);
}

void bind_feed(py::module_& module) {
    py::class_<sample_feed, gr::sync_block, gr::block, gr::basic_block,
               std::shared_ptr<sample_feed>>(module, "sample_feed")
        .def(py::init([](size_t buffered, size_t antennas) {
            return gnuradio::make_block_sptr<sample_feed>(buffered, antennas);
        }))
        .def("offer",
             [](sample_feed& feed, const Array<Sample>& samples, double seconds) {
                 const py::gil_scoped_release unlocked;
                 return feed.offer(view(samples), seconds);
             })
        .def("finish", &sample_feed::finish);
    py::class_<mailbox, gr::block, gr::basic_block, std::shared_ptr<mailbox>>(module, "mailbox")
        .def(py::init([] { return gnuradio::make_block_sptr<mailbox>(); }))
        .def("kept", &mailbox::kept)
        .def("take", [](mailbox& box) -> py::object {
            const pmt::pmt_t message = box.take();
            return message ? py::object(unpacked(message)) : py::none();
        });
    module.def("unpacked", &unpacked);
}

const Registration feed_registration(bind_feed);

} // namespace
} // namespace gr::zakotfs::binding
