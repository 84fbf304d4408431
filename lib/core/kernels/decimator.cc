#include "core/kernels/decimator.h"

#include "core/kernels/vector_kernels.h"

#include <cmath>

namespace gr::zakotfs {
namespace {

/// Long enough for the overlap of 2 `reach` to waste at most an eighth of each block.
size_t decimated_block(size_t reach) {
    size_t size = 256;
    while (size < 16 * reach)
        size *= 2;
    return size;
}

} // namespace

bool FftDecimator::suits(const std::vector<float>& pulse, size_t factor, size_t most) {
    constexpr ptrdiff_t fewest_taps = 72;
    const auto counts = [](float tap) { return std::abs(tap) >= 1e-7F; };
    return std::count_if(pulse.begin(), pulse.end(), counts) >= fewest_taps &&
           most >= 4 * decimated_block(pulse.size() / (2 * factor)) &&
           std::equal(pulse.begin(), pulse.end(), pulse.rbegin());
}

FftDecimator::FftDecimator(const std::vector<float>& pulse, size_t factor)
    : d_factor(factor), d_reach(pulse.size() / (2 * factor)), d_size(decimated_block(d_reach)),
      d_forward(factor * d_size, Fft::Direction::forward),
      d_inverse(d_size, Fft::Direction::inverse), d_block(factor * d_size),
      d_spectrum(d_block.size()) {
    // Centred on sample 0, a symmetric pulse has a real spectrum.
    std::copy(pulse.begin(), pulse.end(), d_block.begin());
    std::rotate(d_block.data(), &d_block[pulse.size() / 2], d_block.data() + d_block.size());
    d_forward(d_block.data(), d_spectrum.data());
    for (const Sample bin : d_spectrum)
        d_response.insert(d_response.end(), 2, bin.real() / (factor * d_block.size()));
}

void FftDecimator::match(const Sample* samples, Span<Sample> symbols) {
    const size_t hop = d_size - 2 * d_reach;
    for (size_t done = 0; done < symbols.size(); done += hop) {
        const size_t count = std::min(hop, symbols.size() - done);
        // A copy fetches the samples in order, which is faster than the FFT's strides.
        const size_t length = (count + 2 * d_reach) * d_factor;
        std::fill(std::copy_n(samples + done * d_factor, length, d_block.begin()), d_block.end(),
                  Sample());
        d_forward(d_block.data(), d_spectrum.data());
        // Adding up the spectrum's aliases decimates.
        for (size_t alias = 0; alias < d_factor; ++alias)
            weigh(floats(&d_spectrum[alias * d_size]), &d_response[2 * alias * d_size],
                  floats(d_spectrum.data()), 2 * d_size, alias > 0);
        d_inverse(d_spectrum.data(), d_block.data());
        std::copy_n(&d_block[d_reach], count, &symbols[done]);
    }
}

} // namespace gr::zakotfs
