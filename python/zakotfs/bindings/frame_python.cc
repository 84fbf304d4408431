// One frame at a time, on NumPy arrays.
#include "binding.h"

#include "core/kernels/band_kernels.h"
#include "core/kernels/piecewise_lsmr.h"
#include "core/kernels/vector_kernels.h"
#include "core/link/own_stages.h"
#include "core/link/soft_demapper.h"
#include "core/require.h"
#include "core/waveforms/ofdm/slot.h"
#include "core/waveforms/zak/frame.h"

namespace gr::zakotfs::binding {
namespace {

using Samples = Array<Sample>;

template <class T>
Span<const T> sized(const Array<T>& array, size_t size, const char* name) {
    if (static_cast<size_t>(array.size()) != size)
        throw std::invalid_argument(std::string(name) + " must hold " + std::to_string(size) +
                                    " values, not " + std::to_string(array.size()));
    return view(array);
}

/// A waveform's stages, each made when it is first used. One thread at a time may call them.
/// Estimator, equalizer and refiner take all antennas, and the others one.
class FrameStages {
public:
    FrameStages(const LinkConfig& link, bool given_timing)
        : d_waveform(make_waveform(link)), d_layout(d_waveform->layout()),
          d_timing(given_timing ? Timing::given : Timing::acquired) {}

    Samples modulate(const Samples& symbols) {
        if (!d_modulator)
            d_modulator = d_waveform->modulator();
        auto window = new_array<Sample>(d_layout.window);
        d_modulator->modulate(sized(symbols, d_layout.data_symbols, "symbols"), writable(window));
        return window;
    }

    py::tuple demodulate(const Samples& window) {
        if (!d_demodulator)
            d_demodulator = d_waveform->demodulator();
        auto grid = new_array<Sample>(d_layout.grid);
        auto unfolded = new_array<Sample>(d_layout.unfolded);
        d_demodulator->demodulate(sized(window, d_layout.window, "window"), writable(grid),
                                  writable(unfolded));
        return py::make_tuple(grid, unfolded);
    }

    py::dict probe(const Samples& window) {
        if (!d_probe)
            d_probe = d_waveform->probe();
        const PilotReading& reading = d_probe->read(sized(window, d_layout.window, "window"));
        using namespace py::literals;
        return py::dict("profile"_a = copy_to_array(reading.profile),
                        "profile_step"_a = reading.profile_step, "rotation"_a = reading.rotation,
                        "rotation_lag"_a = reading.rotation_lag);
    }

    ArrayEstimator& estimator() {
        if (!d_estimator)
            d_estimator = estimator_for_each_antenna(*d_waveform, d_timing);
        return *d_estimator;
    }

    py::tuple estimate(const Samples& grid, const Samples& unfolded, float noise) {
        auto taps = new_array<Sample>(all_taps());
        auto noises = new_array<float>(d_layout.antennas);
        estimator().estimate(observation(grid, unfolded), noise, writable(taps), writable(noises));
        if (d_layout.antennas == 1)
            return py::make_tuple(taps, noises.at(0));
        return py::make_tuple(taps, noises);
    }

    py::tuple equalize(const Samples& grid, const Samples& unfolded, const Samples& taps,
                       const Array<float>& noises) {
        if (!d_equalizer)
            d_equalizer = d_waveform->equalizer(d_timing);
        const ChannelEstimate channel{sized(taps, all_taps(), "taps"),
                                      sized(noises, d_layout.antennas, "noise")};
        return equalized([&](const Equalized& out) {
            zakotfs::equalize(*d_equalizer, observation(grid, unfolded), channel, out);
        });
    }

    using Beliefs = std::pair<Samples, Array<float>>;
    py::tuple refine(const Samples& grid, const Samples& unfolded, float noise,
                     const Beliefs& posterior, const Beliefs& extrinsic,
                     const std::optional<Samples>& known_taps) {
        if (!d_refiner)
            d_refiner = d_waveform->refiner(d_timing);
        require(d_refiner != nullptr, "this receiver takes no feedback");
        const auto beliefs = [&](const Beliefs& pair) {
            return SymbolBeliefs{sized(pair.first, d_layout.data_symbols, "means"),
                                 sized(pair.second, d_layout.data_symbols, "variances")};
        };
        return equalized([&](const Equalized& out) {
            d_refiner->refine(
                observation(grid, unfolded), noise, beliefs(posterior), beliefs(extrinsic),
                known_taps ? sized(*known_taps, all_taps(), "taps") : Span<const Sample>(), out);
        });
    }

    Samples true_taps(const std::vector<std::tuple<std::complex<double>, double, double>>& given) {
        std::vector<Path> paths;
        paths.reserve(given.size());
        for (const auto& [gain, delay, doppler] : given)
            paths.push_back({gain, delay, doppler});
        auto taps = new_array<Sample>(d_layout.taps);
        d_waveform->true_taps(paths, writable(taps));
        return taps;
    }

private:
    Observation observation(const Samples& grid, const Samples& unfolded) const {
        const size_t antennas = d_layout.antennas;
        return {sized(grid, antennas * d_layout.grid, "grid"),
                sized(unfolded, antennas * d_layout.unfolded, "unfolded"), antennas};
    }
    size_t all_taps() const { return d_layout.antennas * d_layout.taps; }

    template <class Stage>
    py::tuple equalized(const Stage& stage) const {
        auto symbols = new_array<Sample>(d_layout.data_symbols);
        auto variances = new_array<float>(d_layout.data_symbols);
        std::fill_n(variances.mutable_data(), variances.size(), 0.0F);
        stage(Equalized{writable(symbols), writable(variances)});
        return py::make_tuple(symbols, variances);
    }

    std::shared_ptr<const Waveform> d_waveform;
    FrameLayout d_layout;
    Timing d_timing;
    std::unique_ptr<FrameModulator> d_modulator;
    std::unique_ptr<FrameDemodulator> d_demodulator;
    std::unique_ptr<PilotProbe> d_probe;
    std::unique_ptr<ArrayEstimator> d_estimator;
    std::unique_ptr<Equalizer> d_equalizer;
    std::unique_ptr<FrameRefiner> d_refiner;
};

Samples zak_transform(const Samples& values, size_t delay_bins, size_t doppler_bins, bool inverse) {
    require(delay_bins > 0 && doppler_bins > 0 && delay_bins < (1U << 31) / doppler_bins,
            "M and N must be positive, and M N below 2^31");
    const Sample* in = sized(values, delay_bins * doppler_bins, "the input").data();
    auto result = new_array<Sample>(delay_bins * doppler_bins);
    Sample* out = result.mutable_data();
    const py::gil_scoped_release unlocked;
    const ZakTransform transform(delay_bins, doppler_bins);
    inverse ? transform.inverse(in, out) : transform.forward(in, out);
    return result;
}

/// The n x n cyclic band matrix A, where row i of `diagonals` holds A[(j + first + i) mod n, j].
BandMatrix band_of(const Samples& diagonals, int first) {
    require(diagonals.ndim() == 2 && diagonals.size() > 0, "diagonals must be a 2-D array");
    require(std::abs(first) <= diagonals.shape(1), "the band must lie within the matrix");
    const size_t count = diagonals.shape(0), size = diagonals.shape(1);
    BandMatrix matrix(size, first, first + static_cast<int>(count) - 1);
    for (size_t i = 0; i < count; ++i)
        split(diagonals.data(i), matrix.diagonal(i), size);
    matrix.wrap();
    return matrix;
}

py::tuple piecewise_lsmr(const Samples& diagonals, int first, const Samples& b, float damping,
                         int iterations) {
    const BandMatrix matrix = band_of(diagonals, first);
    auto solution = new_array<Sample>(matrix.size());
    const float misfit =
        PiecewiseLsmr(matrix).solve({&matrix, 1}, sized(b, matrix.size(), "b").data(), damping,
                                    iterations, 0, solution.mutable_data());
    return py::make_tuple(solution, misfit);
}

// Returns (solution, iterations made). `repeats` solves it again, for timing.
py::tuple banded_lsmr(const Samples& diagonals, int first, const Samples& b, float damping,
                      int iterations, int repeats) {
    const BandMatrix matrix = band_of(diagonals, first);
    const size_t size = matrix.size();
    const Sample* observed = sized(b, size, "b").data();
    Lsmr lsmr(matrix);
    auto solution = new_array<Sample>(size);
    int made = 0;
    for (int repeat = 0; repeat < repeats; ++repeat) {
        lsmr.pose({&matrix, 1}, observed);
        made = lsmr.solve(damping, iterations, 0);
        lsmr.solution(solution.mutable_data());
    }
    return py::make_tuple(solution, made);
}

std::pair<int, int> ends(BinRange range) { return {range.first, range.last}; }

py::dict ofdm_geometry(const LinkConfig& link) {
    const ofdm::Slot slot(link);
    std::vector<Sample> pilot(slot.cells());
    for (size_t index = 0; index < slot.dmrs_symbols().size(); ++index)
        for (size_t n = 0; n < slot.dmrs_carriers().size(); ++n)
            pilot[slot.dmrs_symbols()[index] * slot.carriers() + slot.dmrs_carriers()[n]] =
                slot.dmrs(index)[n];
    using namespace py::literals;
    return py::dict("pilot"_a = copy_to_array(pilot), "carriers"_a = slot.carriers(),
                    "data_amplitude"_a = slot.data_amplitude());
}

py::dict zak_geometry(const LinkConfig& link) {
    const ZakFrame frame(link);
    using namespace py::literals;
    return py::dict(
        "data_rows"_a = frame.data_rows, "data_amplitude"_a = frame.data_amplitude,
        "pilot"_a = copy_to_array(frame.pilot_grid), "read_delays"_a = ends(frame.read_delays),
        "tap_delays"_a = ends(frame.tap_delays), "tap_dopplers"_a = ends(frame.tap_dopplers),
        "first_unfolded"_a = frame.first_unfolded, "window_first"_a = frame.window.first,
        "window"_a = copy_to_array(frame.window.weights));
}

void bind_frames(py::module_& module) {
    py::class_<FrameLayout>(module, "FrameLayout")
        .def_readonly("sample_rate", &FrameLayout::sample_rate)
        .def_readonly("bandwidth", &FrameLayout::bandwidth)
        .def_readonly("data_symbols", &FrameLayout::data_symbols)
        .def_readonly("window", &FrameLayout::window)
        .def_readonly("lead", &FrameLayout::lead)
        .def_readonly("duration", &FrameLayout::duration)
        .def_readonly("step", &FrameLayout::step)
        .def_readonly("onset", &FrameLayout::onset)
        .def_readonly("max_delay", &FrameLayout::max_delay)
        .def_readonly("grid", &FrameLayout::grid)
        .def_readonly("unfolded", &FrameLayout::unfolded)
        .def_readonly("taps", &FrameLayout::taps)
        .def_readonly("peak", &FrameLayout::peak)
        .def_readonly("occupied", &FrameLayout::occupied);
    module.def("frame_layout",
               [](const LinkConfig& link) { return make_waveform(link)->layout(); });

    py::class_<FrameStages>(module, "FrameStages")
        .def(py::init<const LinkConfig&, bool>(), py::arg("link"), py::arg("given_timing") = true)
        .def("modulate", &FrameStages::modulate)
        .def("demodulate", &FrameStages::demodulate)
        .def("probe", &FrameStages::probe)
        .def("begin_burst", [](FrameStages& stages) { stages.estimator().begin_burst(); })
        .def("estimate", &FrameStages::estimate)
        .def("equalize", &FrameStages::equalize)
        .def("refine", &FrameStages::refine, py::arg("grid"), py::arg("unfolded"), py::arg("noise"),
             py::arg("posterior"), py::arg("extrinsic"), py::arg("known_taps") = py::none())
        .def("true_taps", &FrameStages::true_taps);
    module.def("demap_frame", [](const Samples& symbols, const Array<float>& variances, int qm) {
        require(qm == 2 || qm == 4 || qm == 6 || qm == 8, "qm must be 2, 4, 6 or 8");
        auto points = copy_to_array(view(symbols));
        auto raised = copy_to_array(sized(variances, points.size(), "variances"));
        auto llr = new_array<float>(points.size() * qm);
        demap_frame({writable(points), writable(raised)}, qm, writable(llr));
        return llr;
    });

    module.def("zak_transform", &zak_transform);
    module.def("zak_geometry", &zak_geometry);
    py::class_<PilotRegion>(module, "PilotRegion")
        .def(py::init<double, double, double, double, int>(), py::arg("bandwidth"),
             py::arg("cells"), py::arg("delay_spread"), py::arg("max_doppler"),
             py::arg("allocation"))
        .def_readonly("spread_bins", &PilotRegion::spread_bins)
        .def_property_readonly("strip_bins", &PilotRegion::strip_bins)
        .def_property_readonly("read_delays",
                               [](const PilotRegion& region) { return ends(region.read_delays()); })
        .def_property_readonly("spread_doppler_reach", &PilotRegion::spread_doppler_reach);
    module.def("ofdm_geometry", &ofdm_geometry);
    module.def("shortest_guard", [](const LinkConfig& link, int delay_spread_bins) {
        return shortest_guard(link.zak, delay_spread_bins);
    });
    module.def("piecewise_lsmr", &piecewise_lsmr);
    module.def("banded_lsmr", &banded_lsmr, py::arg("diagonals"), py::arg("first"), py::arg("b"),
               py::arg("damping"), py::arg("iterations"), py::arg("repeats") = 1);
}

const Registration frame_registration(bind_frames);

} // namespace
} // namespace gr::zakotfs::binding
