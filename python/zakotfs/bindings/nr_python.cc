#include "binding.h"

#include "core/nr/bits.h"
#include "core/nr/ldpc_timing.h"
#include "core/nr/mcs.h"
#include "core/nr/qam.h"
#include "core/nr/scrambler.h"
#include "core/nr/transport.h"
#include "core/require.h"

namespace gr::zakotfs::binding {
namespace {

using namespace py::literals;

template <class Work>
auto nr_unlocked(Work work) {
    const py::gil_scoped_release release;
    return work();
}

size_t nr_symbol_count(size_t bits, int qm) {
    require(nr::is_modulation_order(qm), "qm must be 2, 4, 6 or 8");
    return bits / qm;
}

void bind_nr_symbols(py::module_& module) {
    module.def("has_mcs", [](int table, int index) { return nr::has_mcs(table, index); });
    module.def("own_index", [](int qm, double rate) { return nr::own_index({qm, rate}); });
    module.def("mcs", [](int table, int index) {
        const nr::Mcs entry = nr::mcs(table, index);
        return std::pair(entry.qm, entry.rate);
    });
    module.def("gold", [](uint32_t c_init, const std::vector<size_t>& pieces) {
        nr::Scrambler scrambler(c_init);
        py::list sequence;
        for (const size_t size : pieces) {
            auto bits = new_array<uint8_t>(size);
            scrambler.generate(writable(bits));
            sequence.append(bits);
        }
        return sequence;
    });
    module.def("scramble", [](const Array<uint8_t>& sequence, const Array<uint8_t>& bits) {
        auto out = copy_to_array(view(bits));
        nr::scramble(view(sequence), writable(out));
        return out;
    });
    module.def("descramble", [](const Array<uint8_t>& sequence, const Array<float>& llr) {
        auto out = copy_to_array(view(llr));
        nr::descramble(view(sequence), writable(out));
        return out;
    });
    module.def("map", [](const Array<uint8_t>& bits, int qm) {
        auto symbols = new_array<Sample>(nr_symbol_count(bits.size(), qm));
        nr_unlocked([&] { nr::map(view(bits), qm, writable(symbols)); });
        return symbols;
    });
    module.def("demap", [](const Array<Sample>& symbols, const Array<float>& variances, int qm) {
        require(nr::is_modulation_order(qm), "qm must be 2, 4, 6 or 8");
        auto llr = new_array<float>(symbols.size() * qm);
        nr_unlocked([&] { nr::demap(view(symbols), view(variances), qm, writable(llr)); });
        return llr;
    });
    module.def("soft_symbols", [](const Array<float>& llr, int qm) {
        auto means = new_array<Sample>(nr_symbol_count(llr.size(), qm));
        auto variances = new_array<float>(means.size());
        nr_unlocked([&] { nr::soft_symbols(view(llr), qm, writable(means), writable(variances)); });
        return py::make_tuple(means, variances);
    });
    module.def("nearest_point_error", [](const Array<Sample>& symbols, int qm) {
        return nr::nearest_point_error(view(symbols), qm);
    });
}

void bind_nr_transport(py::module_& module) {
    module.def("transport_crc_bits", &nr::transport_crc_bits);

    using nr::Segmentation;
    py::class_<Segmentation>(module, "Segmentation")
        .def(py::init([](size_t payload_bits, size_t coded_bits, int qm, double rate, int rv) {
            return Segmentation({payload_bits, coded_bits, qm, rate, rv});
        }))
        .def_readonly("blocks", &Segmentation::blocks)
        .def_property_readonly("graph", [](const Segmentation& s) { return s.code.graph; })
        .def_property_readonly("z", [](const Segmentation& s) { return s.code.z; });

    module.def("encode", [](const Segmentation& layout, const Array<uint8_t>& payload) {
        thread_local nr::TransportEncoder encoder;
        auto coded = new_array<uint8_t>(layout.config.coded_bits);
        nr_unlocked([&] { encoder.encode(layout.config, view(payload), writable(coded)); });
        return coded;
    });
    module.def("decode", [](const Segmentation& layout, const Array<float>& llr,
                            int max_iterations) {
        thread_local nr::BatchDecoder decoder;
        const size_t count = llr.size() / layout.config.coded_bits;
        auto payloads = new_array<uint8_t>(count * nr::bytes_for(layout.config.payload_bits));
        std::vector<nr::BlockResult> results(count);
        nr_unlocked([&] {
            decoder.decode(layout.config, view(llr), max_iterations, writable(payloads), results);
        });
        auto ok = new_array<bool>(count);
        auto iterations = new_array<int>(count);
        for (size_t i = 0; i < count; ++i) {
            writable(ok)[i] = results[i].ok;
            writable(iterations)[i] = results[i].iterations;
        }
        return py::make_tuple(payloads, ok, iterations);
    });
    module.def(
        "extrinsic", [](const Segmentation& layout, const Array<float>& llr, int max_iterations) {
            thread_local nr::TransportDecoder decoder;
            require(view(llr).size() == layout.config.coded_bits, "there must be coded_bits LLRs");
            auto out = new_array<float>(llr.size());
            nr_unlocked([&] {
                decoder.begin(layout.config);
                for (size_t r = 0; r < decoder.code_blocks(); ++r) {
                    const size_t start = decoder.block_start(r), bits = decoder.block_bits(r);
                    decoder.decode_block(r, view(llr).subspan(start, bits), max_iterations);
                    decoder.extrinsic(writable(out).subspan(start, bits));
                }
            });
            return out;
        });
    module.def("ldpc_encode", [](int graph, size_t z, const Array<uint8_t>& packed) {
        const nr::LdpcCode code = nr::whole_code(graph, z);
        require(view(packed).size() == nr::bytes_for(code.message_bits),
                "the message must fill the code");
        return copy_to_array(nr::LdpcEncoder().encode(code, packed.data()));
    });
    module.def("ldpc_throughput", &nr::ldpc_throughput, "graph"_a, "z"_a, "rate"_a, "iterations"_a,
               "seconds"_a = 0.2, "batch"_a = false, py::call_guard<py::gil_scoped_release>());
}

void bind_nr(py::module_& parent) {
    py::module_ module = parent.def_submodule("nr");
    bind_nr_symbols(module);
    bind_nr_transport(module);
}

const Registration nr_registration(bind_nr);

} // namespace
} // namespace gr::zakotfs::binding
