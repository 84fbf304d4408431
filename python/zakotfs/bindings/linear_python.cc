// The tables of a linear waveform, which waveforms/generic/ derives.
#include "binding.h"

#include "core/require.h"
#include "core/waveforms/generic/linear_frame.h"
#include "core/waveforms/zak/pulse.h"

#include <gnuradio/zakotfs/linear_demodulator.h>
#include <gnuradio/zakotfs/linear_modulator.h>

namespace gr::zakotfs::binding {
namespace {

using generic::LinearMap;
using SharedMap = std::shared_ptr<LinearMap>;

/// Reads the attributes of a Python object into fields of the same names.
class Attributes {
public:
    explicit Attributes(py::object source) : d_source(std::move(source)) {}

    template <class T>
    void operator()(const char* name, T& field) const {
        field = d_source.attr(name).cast<T>();
    }
    template <class T>
    void operator()(const char* name, std::vector<T>& field) const {
        const auto values = d_source.attr(name).cast<Array<T>>();
        field.assign(values.data(), values.data() + values.size());
    }
    void operator()(const char* name, generic::Maps& field) const {
        const auto maps = d_source.attr(name).cast<std::vector<SharedMap>>();
        field.assign(maps.begin(), maps.end());
    }
    Attributes operator[](const char* name) const { return Attributes(d_source.attr(name)); }

private:
    py::object d_source;
};

SharedMap make_map(size_t inputs, const py::list& given) {
    std::vector<LinearMap::Step> steps;
    for (const py::handle each : given) {
        const Attributes read(py::reinterpret_borrow<py::object>(each));
        LinearMap::Step& step = steps.emplace_back();
        std::vector<uint32_t> runs;
        read("runs", runs);
        for (size_t n = 0; n + 4 <= runs.size(); n += 4)
            step.runs.push_back({runs[n], runs[n + 1], runs[n + 2], runs[n + 3]});
        read("rows", step.rows);
        read("weights", step.weights);
        read("dft_size", step.dft_size);
        read("inverse", step.inverse);
    }
    return std::make_shared<LinearMap>(inputs, std::move(steps));
}

/// The chain, or its adjoint, on each row.
Array<Sample> through_maps(const std::vector<SharedMap>& maps, const Array<Sample>& rows,
                           bool adjoint) {
    generic::MapChain chain({maps.begin(), maps.end()});
    const auto inputs = static_cast<py::ssize_t>(adjoint ? chain.outputs() : chain.inputs());
    const auto outputs = static_cast<py::ssize_t>(adjoint ? chain.inputs() : chain.outputs());
    require(rows.ndim() == 2 && rows.shape(1) == inputs, "the rows do not fit the maps");
    Array<Sample> results({rows.shape(0), outputs});
    for (py::ssize_t row = 0; row < rows.shape(0); ++row)
        adjoint ? chain.adjoint(rows.data(row), results.mutable_data(row))
                : chain.apply(rows.data(row), results.mutable_data(row));
    return results;
}

void read_layout(const Attributes& read, FrameLayout& layout) {
    read("sample_rate", layout.sample_rate);
    read("bandwidth", layout.bandwidth);
    read("window", layout.window);
    read("lead", layout.lead);
    read("duration", layout.duration);
    read("step", layout.step);
    read("onset", layout.onset);
    read("delay_bin", layout.delay_bin);
    read("max_delay", layout.max_delay);
    read("peak", layout.peak);
    read("occupied", layout.occupied);
}

void read_basis(const Attributes& read, generic::ChannelBasis& basis) {
    read("delay_modes", basis.delay_modes);
    read("time_modes", basis.time_modes);
    read("delay_powers", basis.delay_powers);
    read("time_powers", basis.time_powers);
    read("term_delays", basis.term_delays);
    read("term_times", basis.term_times);
    read("doppler_lines", basis.doppler_lines);
    read("own_share", basis.own_share);
    read("in_grid", basis.in_grid);
    read("row_noise", basis.row_noise);
    read("row_data", basis.row_data);
    read("row_neighbours", basis.row_neighbours);
    read("pilot_rows", basis.pilot_rows);
}

void read_chips(const Attributes& read, LinearFrame& frame) {
    read("name", frame.name);
    read("grid_shape", frame.grid_shape);
    read("pilot", frame.pilot);
    read("data_cells", frame.data_cells);
    read("to_window", frame.to_window);
    read("to_chips", frame.to_chips);
    read("front_end", frame.front_end);
    read("chips", frame.chips);
    read("chip_rate", frame.chip_rate);
    read("first_chip_time", frame.first_chip_time);
    read("band_share", frame.band_share);
    read("noise_energy", frame.noise_energy);
    read("first_tap", frame.first_tap);
    read("taps", frame.taps);
    read("response", frame.response);
    read_layout(read["layout"], frame.layout);
}

void read_survey(const Attributes& read, LinearFrame& frame) {
    read("chip_gains", frame.chip_gains);
    read("cell_gains", frame.cell_gains);
    read("energy", frame.energy);
    read("symbol_energy", frame.symbol_energy);
    read("symbol_energies", frame.symbol_energies);
    read("neighbours", frame.neighbours);
    read("knot_spacing", frame.knot_spacing);
    read("knot_shares", frame.knot_shares);
    read("block", frame.block);
    read("footprints", frame.footprints);
    read("symbol_footprints", frame.symbol_footprints);
}

std::shared_ptr<LinearFrame> make_frame(const py::object& tables) {
    const Attributes read(tables);
    auto frame = std::make_shared<LinearFrame>();
    read_chips(read["frame"], *frame);
    read_survey(read["survey"], *frame);
    read_basis(read["acquired"], frame->bases[0]);
    read_basis(read["given"], frame->bases[1]);
    const Attributes probe = read["probe"];
    probe("estimator", frame->probe.estimator);
    probe("profile", frame->probe.profile);
    probe("rotation", frame->probe.rotation);
    probe("step", frame->probe.step);
    probe("lag", frame->probe.lag);
    frame->layout.data_symbols = frame->data_cells.size();
    frame->layout.grid = frame->pilot.size();
    frame->layout.unfolded = frame->chips;
    frame->layout.taps = (frame->taps + 1) * frame->knots();
    return frame;
}

template <class Block>
void bind_modem_block(py::module_& module, const char* name) {
    py::class_<Block, gr::sync_block, gr::block, gr::basic_block, std::shared_ptr<Block>>(module,
                                                                                          name)
        .def(py::init(&Block::make), py::arg("link"));
}

void bind_linear(py::module_& module) {
    bind_modem_block<linear_modulator>(module, "linear_modulator");
    bind_modem_block<linear_demodulator>(module, "linear_demodulator");
    module.def("delay_pulse", [](const LinkConfig& link) {
        const Pulse pulse = Pulse::of_delay(link.zak);
        return copy_to_array(pulse.sampled(2, pulse.reach()));
    });
    py::class_<LinearMap, SharedMap>(module, "LinearMap").def(py::init(&make_map));
    module.def("through_maps", &through_maps);
    py::class_<LinearFrame, std::shared_ptr<LinearFrame>>(module, "LinearFrame")
        .def(py::init(&make_frame));
}

const Registration linear_registration(bind_linear);

} // namespace
} // namespace gr::zakotfs::binding
