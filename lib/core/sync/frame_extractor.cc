#include "core/sync/frame_extractor.h"

#include "core/channel/windowed_sinc.h"

#include <cmath>
#include <numeric>

namespace gr::zakotfs {
namespace {

// One polyphase branch serves a chunk of samples. At 50 ppm the timing then errs by up to
// 64 x 50e-6 = 0.003 of a sample, which is about the branches' own spacing of 1 / 256.
constexpr size_t extractor_phases = 256, chunk = 128;
constexpr double image_rejection_db = 50;

} // namespace

FrameExtractor::FrameExtractor(double occupancy)
    : d_taps(round_up(static_cast<size_t>(WindowedSinc::length_for(occupancy, image_rejection_db)),
                      2)),
      d_bank(extractor_phases * d_taps), d_tone(1, chunk), d_carrier(chunk) {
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
    fill_tone(-frequency, d_tone[0], chunk);
    pair_up(d_tone[0], chunk, d_carrier);
    const std::complex<double> turn = std::polar(1.0, -two_pi * frequency * chunk);
    std::complex<double> chunk_gain = gain;
    for (size_t done = 0; done < window.size(); done += chunk, chunk_gain *= turn) {
        const size_t count = std::min(chunk, window.size() - done);
        const double place = position + done * stride + (stride - 1) * chunk / 2;
        const auto fine = static_cast<size_t>(std::lrint(place * extractor_phases));
        interpolate_and_mix(samples + fine / extractor_phases + 1 - d_taps / 2,
                            {&d_bank[fine % extractor_phases * d_taps], d_taps}, dc,
                            Sample(chunk_gain), d_carrier, window.subspan(done, count));
    }
    const auto middle =
        static_cast<size_t>((position + (stride - 1) * window.size() / 2) * extractor_phases);
    const float* taps = &d_bank[middle % extractor_phases * d_taps];
    d_noise_gain = std::inner_product(taps, taps + d_taps, taps, 0.0F);
}

} // namespace gr::zakotfs
