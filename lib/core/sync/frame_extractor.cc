#include "core/sync/frame_extractor.h"

#include "core/channel/windowed_sinc.h"
#include "core/kernels/vector_kernels.h"

#include <cmath>
#include <numeric>

namespace gr::zakotfs {
namespace {

// One filter serves a chunk: at 50 ppm that errs by 0.003 of a sample, as the phases' spacing does.
constexpr size_t extractor_phases = 256, chunk = 128;

} // namespace

FrameExtractor::FrameExtractor(double occupancy)
    : d_taps(round_up(static_cast<size_t>(WindowedSinc::length_for(occupancy, 50)), 2)),
      d_bank(extractor_phases * d_taps), d_carrier(1, chunk) {
    const WindowedSinc sinc(static_cast<double>(d_taps), occupancy);
    for (size_t phase = 0; phase < extractor_phases; ++phase) {
        float* taps = &d_bank[phase * d_taps];
        for (size_t t = 0; t < d_taps; ++t)
            taps[t] = static_cast<float>(
                sinc(t + 1 - d_taps / 2.0 - static_cast<double>(phase) / extractor_phases));
        // DC must pass unchanged, since it is subtracted afterwards.
        const float sum = std::accumulate(taps, taps + d_taps, 0.0F);
        for (size_t t = 0; t < d_taps; ++t)
            taps[t] /= sum;
    }
}

void FrameExtractor::extract(const Sample* samples, double position, double stride, Sample dc,
                             Sample gain, double frequency, Span<Sample> window) {
    const Planar carrier = d_carrier[0];
    fill_tone(-frequency, carrier, chunk);
    const std::complex<double> turn = std::polar(1.0, -two_pi * frequency * chunk);
    std::complex<double> chunk_gain = gain;
    for (size_t done = 0; done < window.size(); done += chunk, chunk_gain *= turn) {
        const size_t count = std::min(chunk, window.size() - done);
        const double place = position + done * stride + (stride - 1) * chunk / 2;
        const auto fine = static_cast<size_t>(std::lrint(place * extractor_phases));
        filter(floats(samples + fine / extractor_phases + 1 - d_taps / 2), 2,
               {&d_bank[fine % extractor_phases * d_taps], d_taps}, floats(&window[done]),
               2 * count);
        multiply(&window[done], dc, Sample(chunk_gain), carrier, &window[done], count);
    }
    const auto middle =
        static_cast<size_t>((position + (stride - 1) * window.size() / 2) * extractor_phases);
    const float* taps = &d_bank[middle % extractor_phases * d_taps];
    d_noise_gain = std::inner_product(taps, taps + d_taps, taps, 0.0F);
}

} // namespace gr::zakotfs
