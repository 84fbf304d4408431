#include "core/link/own_stages.h"
#include "core/link/packet_codec.h"
#include "support.h"

#include <random>

namespace gr::zakotfs::test {
namespace {

/// The rounds that a wide link's one-frame packet gets, with this noise on its second half.
int rounds_spent(float jammer, unsigned seed) {
    LinkConfig link;
    link.zak.bandwidth = 3.84e6;
    link.zak.delay_bins = 960;
    link.zak.doppler_bins = 4;
    link.zak.allocation = 3;
    link.zak.pdr_db = -11;
    const std::shared_ptr<const Waveform> waveform = make_waveform(link);
    const FrameLayout& layout = waveform->layout();
    BurstInfo burst;
    burst.mcs = 13;
    burst.length = 600;
    burst.noise = 1e-3F;
    AlignedVector<Sample> symbols(layout.data_symbols), window(layout.window), grid(layout.grid);
    AlignedVector<Sample> unfolded(layout.unfolded), taps(layout.taps);
    AlignedVector<float> llr(4 * layout.data_symbols);
    PacketEncoder encoder(layout.data_symbols);
    REQUIRE(encoder.begin(header_of(burst), random_bytes(burst.length, seed)) == 1);
    encoder.next_frame(symbols);
    waveform->modulator()->modulate(symbols, window);
    std::mt19937 random(seed);
    std::normal_distribution<float> part(0, std::sqrt(0.5F));
    for (size_t n = 0; n < window.size(); ++n)
        window[n] += std::sqrt(burst.noise + (2 * n > window.size() ? jammer : 0)) *
                     Sample{part(random), part(random)};

    waveform->demodulator()->demodulate(window, grid, unfolded);
    const Observation frame{grid, unfolded};
    const float noise = waveform->estimator(Timing::acquired)->estimate(frame, burst.noise, taps);
    make_detector(*waveform, Timing::acquired, nullptr)->detect(frame, {taps, {&noise, 1}}, 4, llr);
    int rounds = 0;
    PacketDecoder decoder(*waveform, 8);
    decoder.set_deadline([&rounds] { return ++rounds > 0; });
    decoder.begin(burst);
    decoder.add_frame(llr, frame);
    CHECK(decoder.finish().empty() == (jammer > 0));
    return rounds;
}

} // namespace

TEST_CASE("a clean frame gets no round of feedback, and a jammed one at most one") {
    for (unsigned seed = 0; seed < 8; ++seed) {
        CHECK(rounds_spent(0, seed) == 0);
        CHECK(rounds_spent(8, seed) <= 1);
    }
}

} // namespace gr::zakotfs::test
