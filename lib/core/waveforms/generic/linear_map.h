#pragma once

#include "core/kernels/fft.h"
#include "core/waveforms/generic/generic_kernels.h"

#include <memory>

namespace gr::zakotfs::generic {

/// A linear function as sparse matrices and DFTs in turn. Its state is the input followed by the
/// result of each DFT so far, and each matrix reads all of that. The last one gives the output.
class LinearMap {
public:
    struct Step {
        size_t rows = 0;
        std::vector<Run> runs;
        std::vector<Sample> weights;
        size_t dft_size = 0; ///< the rows are transformed so many at a time; 0 in the last step
        bool inverse = false;
    };

    /// Throws std::invalid_argument if a run leaves its matrix.
    LinearMap(size_t inputs, std::vector<Step> steps);

    size_t inputs() const { return d_inputs; }
    size_t outputs() const { return d_steps.back().rows; }
    size_t scratch_size() const { return d_state + d_widest; }

    /// `out` may be `in`.
    void apply(const Sample* in, Sample* out, Sample* scratch) const;
    void adjoint(const Sample* in, Sample* out, Sample* scratch) const;

private:
    struct Transform {
        size_t offset; ///< of its result in the state
        Fft forward, adjoint;
    };

    size_t d_inputs;
    size_t d_state;
    size_t d_widest = 0;
    std::vector<Step> d_steps;
    std::vector<Transform> d_transforms;
};

using Maps = std::vector<std::shared_ptr<const LinearMap>>;

/// Maps that follow one another, with the scratch space for one thread.
class MapChain {
public:
    explicit MapChain(Maps maps);

    size_t inputs() const { return d_maps.front()->inputs(); }
    size_t outputs() const { return d_maps.back()->outputs(); }
    void apply(const Sample* in, Sample* out);
    void adjoint(const Sample* in, Sample* out);

private:
    Maps d_maps;
    AlignedVector<Sample> d_scratch, d_between;
};

} // namespace gr::zakotfs::generic
