#pragma once

#include "core/kernels/aligned.h"

namespace gr::zakotfs {

/// A real, symmetric pulse as an interpolating filter and as its matched filter.
/// `count` symbols go with (count + 2 reach) x `factor` samples, and symbol n peaks at sample
/// (n + reach) x `factor`.
class PulseFilter {
public:
    /// `pulse` has 2 x reach x factor + 1 taps. No call takes more than `most` symbols.
    PulseFilter(const std::vector<float>& pulse, size_t factor, size_t most);

    size_t reach() const { return d_reach; }
    void shape(Span<const Sample> symbols, Sample* samples);
    /// The adjoint of `shape`, over `factor`, so that a pulse of unit energy comes back as 1.
    void match(const Sample* samples, Span<Sample> symbols);

private:
    /// The taps that meet every `factor`th sample, without the zeros at their ends.
    struct Phase {
        size_t first;
        std::vector<float> matching;
        std::vector<float> shaping;
    };
    size_t d_factor;
    size_t d_reach;
    std::vector<Phase> d_phases;
    AlignedVector<Sample> d_padded;
    AlignedVector<Sample> d_branch;
};

} // namespace gr::zakotfs
