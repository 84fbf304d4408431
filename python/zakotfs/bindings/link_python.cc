// The packet link: its blocks, and the same without a flowgraph.
#include "binding.h"

#include "blocks/count_history.h"
#include "blocks/frame_ports.h"
#include "blocks/live_buffer.h"
#include "blocks/own_stage_blocks.h"
#include "blocks/restart.h"
#include "blocks/row_keeper.h"
#include "blocks/stream_keeper.h"
#include "core/link/burst_fields.h"
#include "core/sync/burst_format.h"

#include <gnuradio/hier_block2.h>
#include <gnuradio/zakotfs/burst_builder.h>
#include <gnuradio/zakotfs/burst_sync.h>
#include <gnuradio/zakotfs/core/modem.h>
#include <gnuradio/zakotfs/frame_demapper.h>
#include <gnuradio/zakotfs/ofdm_deframer.h>
#include <gnuradio/zakotfs/ofdm_framer.h>
#include <gnuradio/zakotfs/packet_encoder.h>
#include <gnuradio/zakotfs/zak_demodulator.h>
#include <gnuradio/zakotfs/zak_modulator.h>

namespace gr::zakotfs::binding {
namespace {

using namespace py::literals;

py::dict counts_dict(const ReceiverCounts& counts) {
    return py::dict("samples"_a = counts.samples, "detections"_a = counts.detections,
                    "header_failures"_a = counts.header_failures, "foreign"_a = counts.foreign,
                    "cut"_a = counts.cut, "crc_failures"_a = counts.crc_failures,
                    "packets"_a = counts.packets, "feedback_skipped"_a = counts.feedback_skipped);
}

/// Runs `step` without the GIL, and gives its packets as (payload, meta).
template <class Step>
py::list packets_of(const Step& step) {
    std::vector<Packet> packets;
    {
        const py::gil_scoped_release unlocked;
        step(packets);
    }
    py::list list;
    for (const auto& [payload, burst] : packets) {
        const py::dict meta;
        visit_packet_fields(burst, [&](const char* key, const auto& value) { meta[key] = value; });
        list.append(py::make_tuple(
            py::bytes(reinterpret_cast<const char*>(payload.data()), payload.size()), meta));
    }
    return list;
}

/// One span for each antenna. A one-dimensional array is a single antenna.
std::vector<Span<const Sample>> rows_of(const Array<Sample>& samples) {
    std::vector<Span<const Sample>> rows(samples.ndim() == 2 ? samples.shape(0) : 1);
    for (size_t row = 0; row < rows.size(); ++row) {
        const size_t count = samples.size() / rows.size();
        rows[row] = view(samples).subspan(row * count, count);
    }
    return rows;
}

void bind_modem(py::module_& module) {
    py::class_<Transmitter>(module, "Transmitter")
        .def(py::init<const LinkConfig&>())
        .def("send",
             [](Transmitter& transmitter, const Array<uint8_t>& payload, uint16_t sequence) {
                 auto samples = std::make_unique<std::vector<Sample>>();
                 {
                     const py::gil_scoped_release unlocked;
                     transmitter.send(view(payload), sequence, *samples);
                 }
                 const Span<Sample> burst(*samples);
                 const py::capsule owner(samples.release(), [](void* owned) {
                     delete static_cast<std::vector<Sample>*>(owned);
                 });
                 return Array<Sample>(static_cast<py::ssize_t>(burst.size()), burst.data(), owner);
             });
    py::class_<Receiver>(module, "Receiver")
        .def(py::init([](const LinkConfig& link, std::shared_ptr<OwnStages> own) {
                 const py::gil_scoped_release unlocked;
                 return std::make_unique<Receiver>(link, std::move(own));
             }),
             py::arg("link"), py::arg("own") = py::none())
        .def("push",
             [](Receiver& receiver, const Array<Sample>& samples) {
                 return packets_of([&, rows = rows_of(samples)](auto& packets) {
                     receiver.push_antennas(rows, packets);
                 });
             })
        .def("finish",
             [](Receiver& receiver) {
                 return packets_of([&](auto& packets) { receiver.finish(packets); });
             })
        .def("keep_failures", &Receiver::keep_failures)
        .def("foreign_waveforms",
             [](const Receiver& receiver) { return receiver.counts().foreign_waveforms; })
        .def("counts", [](const Receiver& receiver) { return counts_dict(receiver.counts()); });

    module.def("burst_format", [](const LinkConfig& link, size_t bytes) {
        const BurstFormat format(link, make_waveform(link)->layout());
        const PacketFormat packet({air_interface_version, link.waveform, link.mcs_table, link.mcs,
                                   bytes, 0, link.own_mcs},
                                  format.layout.data_symbols);
        const size_t bits = 8 * (bytes + PacketFormat::crc_bytes);
        const double rate = static_cast<double>(bits + nr::transport_crc_bits(bits)) /
                            static_cast<double>(packet.transport.coded_bits);
        return py::dict("amplitude"_a = format.amplitude, "frames"_a = packet.frames,
                        "code_rate"_a = rate,
                        "first_frame"_a = format.first_window + format.layout.lead,
                        "samples"_a = format.length(packet.frames));
    });
}

// The public blocks' docstrings are in `_blocks/compiled.py`.
template <class Block, class... Bases>
auto bind_link_block(py::module_& module, const char* name) {
    return py::class_<Block, Bases..., gr::block, gr::basic_block, std::shared_ptr<Block>>(module,
                                                                                           name)
        .def(py::init([](const LinkConfig& link) {
                 // A large link takes seconds to set up, in which a signal must still get through.
                 const py::gil_scoped_release unlocked;
                 return Block::make(link);
             }),
             py::arg("link"));
}

/// The constructor of a block that runs a user's stages.
template <class Make>
auto with_own_stages(Make make) {
    return py::init([make](const LinkConfig& link, std::shared_ptr<OwnStages> own) {
        const py::gil_scoped_release unlocked;
        return make(link, std::move(own));
    });
}

void bind_link(py::module_& module) {
    bind_modem(module);
    using Sync = gr::sync_block;
    bind_link_block<packet_encoder, Sync>(module, "packet_encoder")
        .def("_send", [](packet_encoder& block, const pmt::pmt_t& meta,
                         const Array<uint8_t>& payload) { block.send(meta, view(payload)); })
        .def("set_mcs", &packet_encoder::set_mcs, py::arg("mcs"),
             "Sets the MCS of the packets not yet begun, unless their PDU states one.")
        .def("pending", &packet_encoder::pending, "The number of PDUs in the queue.")
        .def("dropped", &packet_encoder::dropped,
             "The number of PDUs that were invalid, or that found the queue full.")
        .def("finish", &packet_encoder::finish, "Ends the stream after the PDUs given so far.");
    bind_link_block<zak_modulator, Sync>(module, "zak_modulator");
    bind_link_block<ofdm_framer, Sync>(module, "ofdm_framer");
    bind_link_block<burst_builder>(module, "burst_builder");
    bind_link_block<burst_sync>(module, "burst_sync")
        .def("counts", [](const burst_sync& block) { return counts_dict(block.counts()); })
        .def("_foreign_waveforms",
             [](const burst_sync& block) { return block.counts().foreign_waveforms; })
        .def("_counts_after", [](const burst_sync& block, uint64_t sample) {
            return counts_dict(dynamic_cast<const CountHistory&>(block).counts_after(sample));
        });
    bind_link_block<zak_demodulator, Sync>(module, "zak_demodulator");
    bind_link_block<ofdm_deframer, Sync>(module, "ofdm_deframer");
    bind_link_block<frame_estimator, Sync>(module, "frame_estimator")
        .def(with_own_stages(make_frame_estimator));
    bind_link_block<frame_equalizer, Sync>(module, "frame_equalizer")
        .def(with_own_stages(make_frame_equalizer));
    py::class_<frame_detector, Sync, gr::block, gr::basic_block, frame_detector::sptr>(
        module, "frame_detector")
        .def(with_own_stages(make_frame_detector));
    bind_link_block<frame_demapper, Sync>(module, "frame_demapper");
    bind_link_block<packet_decoder, Sync>(module, "packet_decoder")
        .def(with_own_stages(make_packet_decoder))
        .def("_live_buffer", &make_live_buffer, py::arg("sample_rate"))
        .def("counts", [](const packet_decoder& block) { return counts_dict(block.counts()); });

    py::class_<row_keeper, Sync, gr::block, gr::basic_block, std::shared_ptr<row_keeper>>(
        module, "row_keeper")
        .def(py::init([](size_t item_length, size_t items, size_t capacity, bool spread) {
            return gnuradio::make_block_sptr<row_keeper>(item_length, items, capacity, spread);
        }))
        .def("rows", [](const row_keeper& block) { return copy_to_array(block.rows()); })
        .def("rows_seen", &row_keeper::rows_seen);
    module.def("stream_keeper", &make_stream_keeper);
    module.def("keep_buffer_sizes", &keep_buffer_sizes);
    module.def("owners", [](const gr::basic_block_sptr& block) { return block.use_count(); });

    module.def("port_lengths", [](const LinkConfig& link) {
        const FramePorts ports(make_waveform(link)->layout());
        return py::dict("symbols"_a = ports.symbols.length, "window"_a = ports.window.length,
                        "grid"_a = ports.grid.length, "unfolded"_a = ports.unfolded.length,
                        "taps"_a = ports.taps.length, "noise"_a = ports.noise.length,
                        "variances"_a = ports.variances.length, "llr"_a = ports.llr.length);
    });

    // An ordinary msg_connect to a hier block's own port creates a reference cycle, so the block
    // and its buffers are never freed. Here the hier block's end of the edge is a non-owning
    // pointer.
    module.def("expose_message_port",
               [](const gr::basic_block_sptr& outer, const gr::basic_block_sptr& inner,
                  const std::string& port, bool output) {
                   auto& hier = dynamic_cast<gr::hier_block2&>(*outer);
                   const gr::basic_block_sptr unowned(gr::basic_block_sptr(), outer.get());
                   hier.msg_connect(output ? inner : unowned, port, output ? unowned : inner, port);
               });
}

const Registration link_registration(bind_link);

} // namespace
} // namespace gr::zakotfs::binding
