#include "core/waveforms/generic/linear_map.h"

#include "core/require.h"

namespace gr::zakotfs::generic {

LinearMap::LinearMap(size_t inputs, std::vector<Step> steps)
    : d_inputs(inputs), d_state(round_up(inputs, lanes)), d_steps(std::move(steps)) {
    require(!d_steps.empty(), "a linear map needs a step");
    for (const Step& step : d_steps) {
        size_t entries = 0;
        for (const Run run : step.runs) {
            const size_t length = run.length;
            require(length > 0 && run.diagonal <= 1 && run.row + length <= step.rows &&
                        run.column + (length - 1) * run.diagonal < d_state,
                    "a run leaves its matrix");
            entries += length;
        }
        require(entries == step.weights.size(), "the runs and their weights differ in number");
        if (&step == &d_steps.back())
            break;
        const size_t size = step.dft_size;
        require(size > 0 && step.rows % size == 0, "the rows must fill whole DFTs");
        const auto plan = [&](bool inverse) {
            return Fft(size, inverse ? Fft::Direction::inverse : Fft::Direction::forward,
                       step.rows / size, {1, size}, {1, size});
        };
        d_transforms.push_back({d_state, plan(step.inverse), plan(!step.inverse)});
        d_state += round_up(step.rows, lanes);
        d_widest = std::max(d_widest, step.rows);
    }
}

void LinearMap::apply(const Sample* in, Sample* out, Sample* scratch) const {
    Sample *state = scratch, *rows = scratch + d_state;
    std::copy_n(in, d_inputs, state);
    for (size_t index = 0; index < d_steps.size(); ++index) {
        const Step& step = d_steps[index];
        const bool last = index == d_transforms.size();
        std::fill_n(last ? out : rows, step.rows, Sample());
        add_runs(step.runs, step.weights.data(), state, last ? out : rows);
        if (!last)
            d_transforms[index].forward(rows, state + d_transforms[index].offset);
    }
}

void LinearMap::adjoint(const Sample* in, Sample* out, Sample* scratch) const {
    Sample *state = scratch, *rows = scratch + d_state;
    std::fill_n(state, d_state, Sample());
    for (size_t index = d_steps.size(); index-- > 0;) {
        const bool last = index == d_transforms.size();
        if (!last)
            d_transforms[index].adjoint(state + d_transforms[index].offset, rows);
        add_runs_adjoint(d_steps[index].runs, d_steps[index].weights.data(), last ? in : rows,
                         state);
    }
    std::copy_n(state, d_inputs, out);
}

MapChain::MapChain(Maps maps) : d_maps(std::move(maps)) {
    require(!d_maps.empty(), "a chain needs a map");
    size_t size = inputs();
    for (const auto& map : d_maps) {
        require(map->inputs() == size, "the maps of a chain must fit one another");
        size = map->outputs();
        d_scratch.resize(std::max(d_scratch.size(), map->scratch_size()));
        d_between.resize(std::max(d_between.size(), size));
    }
}

void MapChain::apply(const Sample* in, Sample* out) {
    for (size_t index = 0; index < d_maps.size(); ++index, in = d_between.data())
        d_maps[index]->apply(in, index + 1 == d_maps.size() ? out : d_between.data(),
                             d_scratch.data());
}

void MapChain::adjoint(const Sample* in, Sample* out) {
    for (size_t index = d_maps.size(); index-- > 0; in = d_between.data())
        d_maps[index]->adjoint(in, index == 0 ? out : d_between.data(), d_scratch.data());
}

} // namespace gr::zakotfs::generic
