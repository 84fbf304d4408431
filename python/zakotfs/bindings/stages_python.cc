// Trampolines from the core's stage interfaces to Python. `_stage_calls.py` checks the results.
#include "binding.h"

#include "core/link/own_stages.h"
#include "core/require.h"

#include <algorithm>
#include <cmath>

namespace gr::zakotfs::binding {
namespace {

/// A reference to a Python object that may be released on any thread: it takes the GIL to do so.
class Kept {
public:
    explicit Kept(py::object object) : d_object(object.release()) {}
    Kept(const Kept&) = delete;
    Kept& operator=(const Kept&) = delete;
    ~Kept() {
        if (!Py_IsInitialized())
            return;
        const PyGILState_STATE state = PyGILState_Ensure();
        d_object.dec_ref();
        PyGILState_Release(state);
    }
    const py::handle* operator->() const { return &d_object; }

private:
    py::handle d_object;
};

/// What the three trampolines share. A stage gets copies, which it may keep or change.
class PythonCall {
public:
    PythonCall(py::object call, const Waveform& waveform, const OwnStages& own,
               const DecoderFeedback* feedback)
        : d_call(std::move(call)), d_shapes(waveform.shapes()), d_layout(waveform.layout()),
          d_own(own), d_feedback(feedback) {}

protected:
    /// Runs `step` with the GIL. It gets a function that calls the stage on this frame.
    template <class Step>
    void with_stage(const Observation& frame, float noise, const Step& step) {
        py::gil_scoped_acquire locked;
        // A block's thread would otherwise make and free its Python state for every frame.
        thread_local bool is_kept = false;
        if (!std::exchange(is_kept, true))
            locked.inc_ref();
        step([&](const auto&... arguments) {
            py::object result = d_call->operator()(std::exchange(d_begins_burst, false), feedback(),
                                                   true_taps(), shaped(frame.grid, d_shapes.grid),
                                                   shaped(frame.unfolded, {d_layout.unfolded}),
                                                   noise_of(frame, noise), arguments...);
            if (result.is_none())
                throw StageStopped();
            return result;
        });
    }

    Array<Sample> taps_array(Span<const Sample> taps) const { return shaped(taps, d_shapes.taps); }

    /// Values that Python does not see, at the end of `out`, become zero.
    template <class T>
    static void store(const py::object& result, Span<T> out) {
        const Array<T> values(result);
        require(view(values).size() <= out.size(), "a stage returned too many values");
        std::fill(std::copy_n(values.data(), values.size(), out.begin()), out.end(), T());
    }

    /// The same for each antenna's part of `out`.
    void store_taps(const py::object& result, Span<Sample> out) const {
        const Array<Sample> values(result);
        const size_t count = values.size() / d_layout.antennas;
        require(count <= d_layout.taps, "a stage returned too many values");
        std::fill(out.begin(), out.end(), Sample());
        for (size_t antenna = 0; antenna < d_layout.antennas; ++antenna)
            std::copy_n(values.data() + antenna * count, count, &out[antenna * d_layout.taps]);
    }

    bool d_begins_burst = true;

private:
    /// A copy of each antenna's leading values in this shape, with an antenna axis if there are
    /// several.
    Array<Sample> shaped(Span<const Sample> values, std::vector<size_t> shape) const {
        const size_t antennas = d_layout.antennas;
        if (antennas == 1)
            return Array<Sample>(shape, values.data());
        shape.insert(shape.begin(), antennas);
        Array<Sample> array(shape);
        const size_t count = array.size() / antennas;
        for (size_t antenna = 0; antenna < antennas; ++antenna)
            std::copy_n(values.data() + antenna * (values.size() / antennas), count,
                        array.mutable_data() + antenna * count);
        return array;
    }
    static py::object noise_of(const Observation& frame, float noise) {
        if (frame.antennas == 1)
            return py::float_(frame.noise_at(0, noise));
        auto noises = new_array<float>(frame.antennas);
        for (size_t antenna = 0; antenna < frame.antennas; ++antenna)
            writable(noises)[antenna] = frame.noise_at(antenna, noise);
        return std::move(noises);
    }
    py::object true_taps() const {
        return d_own.true_taps.empty() ? py::object(py::none()) : taps_array(d_own.true_taps);
    }
    py::object feedback() const {
        if (!d_feedback)
            return py::none();
        const auto& [posterior, extrinsic, llr] = *d_feedback;
        return py::make_tuple(copy_to_array(posterior.means), copy_to_array(posterior.variances),
                              copy_to_array(extrinsic.means), copy_to_array(extrinsic.variances),
                              copy_to_array(llr));
    }

    Kept d_call;
    FrameShapes d_shapes;
    FrameLayout d_layout;
    const OwnStages& d_own;
    const DecoderFeedback* d_feedback;
};

template <class Interface>
class Trampoline : public Interface, public PythonCall {
public:
    using PythonCall::PythonCall;
    void begin_burst() override { d_begins_burst = true; }
};

class PythonEstimator final : public Trampoline<ArrayEstimator> {
public:
    using Trampoline::Trampoline;
    void estimate(const Observation& frame, float noise, Span<Sample> taps,
                  Span<float> noises) override {
        with_stage(frame, noise, [&](const auto& call) {
            const py::tuple result = call();
            store_taps(result[0], taps);
            store(result[1], noises);
        });
    }
};

class PythonEqualizer final : public Trampoline<Equalizer> {
public:
    using Trampoline::Trampoline;
    void equalize(const Observation& frame, Span<const Sample> taps, float noise,
                  const Equalized& out) override {
        with_stage(frame, noise, [&](const auto& call) {
            const py::tuple result = call(taps_array(taps));
            store(result[0], out.symbols);
            store(result[1], out.variances);
        });
    }
};

class PythonDetector final : public Trampoline<Detector> {
public:
    using Trampoline::Trampoline;
    void detect(const Observation& frame, const ChannelEstimate& channel, int qm,
                Span<float> llr) override {
        with_stage(with_noises(frame, channel.noises), 0,
                   [&](const auto& call) { store(call(taps_array(channel.taps), qm), llr); });
    }
};

/// `make(role, shape of the taps)` gives a new call of the user's stage, or None.
class PythonStages final : public OwnStages {
public:
    PythonStages(py::object make, Needs stated) : d_make(std::move(make)) { needs = stated; }

    std::unique_ptr<ArrayEstimator> estimator(const Waveform& waveform,
                                              const DecoderFeedback* feedback) override {
        return made<PythonEstimator>("estimator", waveform, feedback);
    }
    std::unique_ptr<Equalizer> equalizer(const Waveform& waveform,
                                         const DecoderFeedback* feedback) override {
        return made<PythonEqualizer>("equalizer", waveform, feedback);
    }
    std::unique_ptr<Detector> detector(const Waveform& waveform,
                                       const DecoderFeedback* feedback) override {
        return made<PythonDetector>("detector", waveform, feedback);
    }

private:
    template <class Stage>
    std::unique_ptr<Stage> made(const char* role, const Waveform& waveform,
                                const DecoderFeedback* feedback) {
        const py::gil_scoped_acquire locked;
        py::object call = d_make->operator()(role, waveform.shapes().taps);
        if (call.is_none())
            return nullptr;
        return std::make_unique<Stage>(std::move(call), waveform, *this, feedback);
    }

    Kept d_make;
};

// These two are in C++ because NumPy takes several times as long on a frame of the usual size.

bool all_finite(const Array<Sample>& values) {
    return std::all_of(view(values).begin(), view(values).end(), [](Sample value) {
        return std::isfinite(value.real()) && std::isfinite(value.imag());
    });
}

/// Broadcasts `values` to `count` and clamps them to [low, high]. None if one is NaN or below
/// `least`.
py::object clamped(const Array<float>& values, size_t count, float least, float low, float high) {
    const Span<const float> given = view(values);
    require(given.size() == 1 || given.size() == count, "there must be one value, or all");
    auto result = new_array<float>(count);
    float* out = result.mutable_data();
    for (size_t n = 0, step = given.size() > 1; n < count; ++n) {
        const float value = given[n * step];
        if (!(value >= least))
            return py::none();
        out[n] = std::min(std::max(value, low), high);
    }
    return std::move(result);
}

void bind_stages(py::module_& module) {
    module.def("all_finite", &all_finite);
    module.def("clamped", &clamped);
    py::class_<OwnStages, std::shared_ptr<OwnStages>>(module, "OwnStages")
        .def(py::init([](py::object make, bool feedback, bool estimator_feedback,
                         bool true_taps) -> std::shared_ptr<OwnStages> {
                 return std::make_shared<PythonStages>(
                     std::move(make), OwnStages::Needs{feedback, estimator_feedback, true_taps});
             }),
             py::arg("make"), py::arg("feedback"), py::arg("estimator_feedback"),
             py::arg("true_taps"));
}

const Registration stages_registration(bind_stages);

} // namespace
} // namespace gr::zakotfs::binding
