// The two ends of a flowgraph that Python drives: samples in, and bursts out.
#include "binding.h"

#include "blocks/mailbox.h"
#include "blocks/sample_feed.h"

#include <gnuradio/block_detail.h>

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

/// Turns a PDU into (payload, meta), and a failure's dictionary into (None, meta).
class Unpacker {
public:
    py::tuple operator()(const pmt::pmt_t& message) {
        const bool is_pdu = pmt::is_pair(message) && pmt::is_u8vector(pmt::cdr(message));
        const py::dict meta = to_dict(is_pdu ? pmt::car(message) : message);
        if (!is_pdu)
            return py::make_tuple(py::none(), meta);
        size_t length = 0;
        const uint8_t* payload = pmt::u8vector_elements(pmt::cdr(message), length);
        return py::make_tuple(py::bytes(reinterpret_cast<const char*>(payload), length), meta);
    }

private:
    struct Entry {
        pmt::pmt_t node, symbol;
        py::object key, value;
    };

    /// Successive dictionaries have the same keys, and share the list that holds their last entries
    /// (BurstDicts). Those are converted once. They are numbers and names, which Python cannot
    /// edit.
    py::dict to_dict(pmt::pmt_t rest) {
        for (size_t index = 0;; ++index) {
            if (!rest->is_pair()) {
                d_entries.resize(index);
                break;
            }
            Entry& known = index < d_entries.size() ? d_entries[index] : d_entries.emplace_back();
            if (known.node == rest)
                break;
            const pmt::pmt_t entry = pmt::car(rest), symbol = pmt::car(entry);
            if (std::exchange(known.symbol, symbol) != symbol)
                known.key = py::str(pmt::symbol_to_string(symbol));
            known.value = to_python(pmt::cdr(entry));
            known.node = std::exchange(rest, pmt::cdr(rest));
        }
        py::dict meta;
        for (const Entry& entry : d_entries)
            meta[entry.key] = entry.value;
        return meta;
    }

    std::vector<Entry> d_entries; ///< of the last dictionary
};

/// As bytes. The array keeps the buffer mapped, even if it outlives the flowgraph.
py::array_t<uint8_t> room_of(sample_feed& feed, double seconds) {
    Span<Sample> room;
    {
        const py::gil_scoped_release unlocked;
        room = feed.room(seconds);
    }
    if (room.empty())
        return py::array_t<uint8_t>(0);
    const py::capsule owner(new gr::buffer_sptr(feed.detail()->output(0)),
                            [](void* buffer) { delete static_cast<gr::buffer_sptr*>(buffer); });
    return py::array_t<uint8_t>(static_cast<py::ssize_t>(room.size() * sizeof(Sample)),
                                reinterpret_cast<uint8_t*>(room.data()), owner);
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
        .def("room", &room_of)
        .def("finish", &sample_feed::finish);
    py::class_<mailbox, gr::block, gr::basic_block, std::shared_ptr<mailbox>>(module, "mailbox")
        .def(py::init([] { return gnuradio::make_block_sptr<mailbox>(); }))
        .def("take", [](mailbox& box) {
            py::list bursts;
            Unpacker unpack;
            for (const pmt::pmt_t& message : box.take())
                bursts.append(unpack(message));
            return bursts;
        });
    module.def("unpacked", [](const pmt::pmt_t& message) { return Unpacker()(message); });
}

const Registration feed_registration(bind_feed);

} // namespace
} // namespace gr::zakotfs::binding
