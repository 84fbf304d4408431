#include "binding.h"

#include "core/channel/emulator.h"
#include "core/channel/replay.h"
#include "core/kernels/vector_kernels.h"

#include <gnuradio/zakotfs/channel_emulator.h>

namespace gr::zakotfs::binding {
namespace {

/// Runs `fill` on an empty vector without the GIL, and returns it as an array without a copy.
template <class Fill>
Array<Sample> appended_samples(const Fill& fill) {
    auto* samples = new std::vector<Sample>;
    const py::capsule owner(samples,
                            [](void* held) { delete static_cast<std::vector<Sample>*>(held); });
    {
        const py::gil_scoped_release released;
        fill(*samples);
    }
    // After a strong decimation most of the reserved memory is unused, so release it.
    if (samples->size() < samples->capacity() / 2)
        samples->shrink_to_fit();
    return Array<Sample>(static_cast<py::ssize_t>(samples->size()), samples->data(), owner);
}

/// Gives a class that appends to a vector the methods `process(samples, last=False)` and `flush`.
template <class Stream>
py::class_<Stream> bind_sample_stream(py::module_& module, const char* name) {
    const auto process = [](Stream& stream, const Array<Sample>& in, bool last) {
        return appended_samples([&](auto& out) {
            out.reserve(in.size() + in.size() / 64);
            stream.process(view(in), out);
            if (last)
                stream.flush(out);
        });
    };
    return py::class_<Stream>(module, name)
        .def("process", process, py::arg("samples"), py::arg("last") = false)
        .def("flush", [](Stream& stream) {
            return appended_samples([&](auto& out) { stream.flush(out); });
        });
}

using PathTuple = std::tuple<std::complex<double>, double, double>;

/// From the dictionary of `Channel._native_fields`.
ChannelConfig to_channel_config(const py::dict& fields) {
    ChannelConfig config;
    const std::pair<const char*, double*> numbers[] = {
        {"sample_rate", &config.sample_rate},
        {"bandwidth", &config.bandwidth},
        {"occupancy", &config.occupancy},
        {"signal_power", &config.signal_power},
        {"backoff", &config.backoff_db},
        {"clock_ppm", &config.clock_ppm},
        {"cfo", &config.cfo},
        {"cfo_rate", &config.cfo_rate},
        {"phase_noise", &config.phase_noise},
        {"phase_noise_carrier", &config.phase_noise_carrier},
        {"snr", &config.snr_db},
        {"iq_gain", &config.iq_gain_db},
        {"iq_phase", &config.iq_phase_deg},
        {"dc", &config.dc},
        {"correlation", &config.array.correlation},
        {"antenna_imbalance", &config.array.imbalance_db},
        {"channel_gain", &config.gain_db}};
    for (const auto& [name, field] : numbers)
        *field = fields[name].cast<double>();
    config.amplifier = static_cast<AmplifierModel>(fields["amplifier"].cast<int>());
    config.seed = fields["seed"].cast<uint64_t>();
    config.array.antennas = fields["antennas"].cast<size_t>();
    config.renew = fields["renew"].cast<uint64_t>();
    config.burst_gap = fields["burst_gap"].cast<uint64_t>();
    config.shortest_burst = fields["shortest_burst"].cast<uint64_t>();
    if (const auto only = fields["only_draw"]; !only.is_none()) {
        const auto [seed, index] = only.cast<std::pair<uint64_t, uint64_t>>();
        config.only_draw = DrawChoice{seed, index};
    }
    config.paths.clear();
    for (const auto entry : fields["paths"]) {
        const auto [gain, delay, doppler, fading, jakes, spectrum, railway] =
            entry.cast<std::tuple<std::complex<double>, double, double, int, bool, int,
                                  std::array<double, 3>>>();
        config.paths.push_back({{gain, delay, doppler},
                                static_cast<Fading>(fading),
                                jakes,
                                static_cast<DopplerSpectrum>(spectrum),
                                {railway[0], railway[1], railway[2]}});
    }
    if (const auto snapshots = fields["snapshots"]; !snapshots.is_none())
        for (PathModel& path : config.paths)
            path.snapshots = snapshots.cast<std::shared_ptr<Snapshots>>();
    return config;
}

std::vector<PathTuple> drawn_paths(const ChannelConfig& config, uint64_t draw, size_t antenna) {
    DrawnPaths drawn;
    draw_paths(config.paths, {config.seed, draw}, drawn, {}, {config.array, antenna});
    std::vector<Path> paths;
    for (size_t i = 0; i < drawn.paths.size(); ++i) {
        if (const GainTrack* track = drawn.track(i))
            track->list(drawn.paths[i], paths);
        else
            paths.push_back(drawn.paths[i]);
    }
    std::vector<PathTuple> tuples;
    tuples.reserve(paths.size());
    for (const auto& path : paths)
        tuples.emplace_back(path.gain, path.delay, path.doppler);
    return tuples;
}

void bind_channel_parts(py::module_& module) {
    py::class_<Snapshots, std::shared_ptr<Snapshots>>(module, "Snapshots")
        .def(py::init([](int descriptor, uint64_t segments, uint64_t length, double rate,
                         double fastest, double room) {
            return std::make_shared<Snapshots>(
                descriptor, Snapshots::Shape{segments, length, rate, fastest, room});
        }))
        .def_readonly_static("margin", &Snapshots::margin);
    py::class_<PathFilter>(module, "PathFilter")
        .def(py::init<double, double>(), py::arg("sample_rate"), py::arg("occupancy") = 0.65)
        .def("set_paths",
             [](PathFilter& filter, const std::vector<PathTuple>& tuples) {
                 std::vector<Path> paths;
                 paths.reserve(tuples.size());
                 for (const auto& [gain, delay, doppler] : tuples)
                     paths.push_back({gain, delay, doppler});
                 filter.set_paths(paths);
             })
        .def(
            "set_draw",
            [](PathFilter& filter, const ChannelConfig& config, uint64_t draw, size_t antenna) {
                DrawnPaths drawn;
                draw_paths(config.paths, {config.seed, draw}, drawn, {}, {config.array, antenna});
                filter.set_paths(drawn);
            },
            py::arg("config"), py::arg("draw"), py::arg("antenna") = 0)
        .def("apply", [](PathFilter& filter, const Array<Sample>& in) {
            return appended_samples([&](auto& out) {
                out.resize(in.size());
                filter.apply(view(in), out);
            });
        });
    module.def("amplify", [](const Array<Sample>& in, int model, double saturation_power) {
        return appended_samples([&](auto& out) {
            const size_t count = in.size();
            AlignedVector<float> real(count + lanes), imag(count + lanes);
            split(in.data(), {real.data(), imag.data()}, count);
            amplify(static_cast<AmplifierModel>(model), saturation_power, real.data(), imag.data(),
                    count);
            out.resize(count);
            merge({real.data(), imag.data()}, out.data(), count);
        });
    });
    module.def(
        "gaussian_noise",
        [](size_t count, uint64_t seed, uint64_t stream, uint64_t first) {
            return appended_samples([&](auto& out) {
                out.resize(count);
                GaussianSource source(seed, stream);
                source.seek(first);
                source.add(out, 1);
            });
        },
        py::arg("count"), py::arg("seed"), py::arg("stream") = 0, py::arg("first") = 0);
}

void bind_channel(py::module_& module) {
    py::class_<ChannelConfig>(module, "ChannelConfig")
        .def(py::init(&to_channel_config))
        .def("draw", &drawn_paths, py::arg("draw"), py::arg("antenna") = 0);
    bind_sample_stream<Emulator>(module, "Emulator")
        .def(py::init<const ChannelConfig&, size_t>(), py::arg("config"), py::arg("antenna") = 0)
        .def("configure", &Emulator::configure)
        .def("begin_burst", &Emulator::begin_burst)
        .def("end_burst", [](Emulator& emulator) {
            return appended_samples([&](auto& out) { emulator.end_burst(out); });
        });
    py::class_<channel_emulator, gr::block, gr::basic_block, std::shared_ptr<channel_emulator>>(
        module, "channel_emulator")
        .def(py::init(&channel_emulator::make))
        .def("_set_config", &channel_emulator::set_config,
             py::call_guard<py::gil_scoped_release>());
    bind_channel_parts(module);
    bind_sample_stream<Resampler>(module, "Resampler")
        .def(py::init<double, double, double>(), py::arg("input_rate"), py::arg("output_rate"),
             py::arg("signal_bandwidth"))
        .def("reset", &Resampler::reset);
}

const Registration channel_registration(bind_channel);

} // namespace
} // namespace gr::zakotfs::binding
