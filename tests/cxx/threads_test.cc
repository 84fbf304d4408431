#include "core/link/worker_pool.h"
#include "links.h"
#include "support.h"

#include <gnuradio/top_block.h>
#include <gnuradio/zakotfs/burst_builder.h>
#include <gnuradio/zakotfs/burst_sync.h>
#include <gnuradio/zakotfs/frame_demapper.h>
#include <gnuradio/zakotfs/frame_equalizer.h>
#include <gnuradio/zakotfs/frame_estimator.h>
#include <gnuradio/zakotfs/ofdm_deframer.h>
#include <gnuradio/zakotfs/ofdm_framer.h>
#include <gnuradio/zakotfs/packet_decoder.h>
#include <gnuradio/zakotfs/packet_encoder.h>
#include <gnuradio/zakotfs/zak_demodulator.h>
#include <gnuradio/zakotfs/zak_modulator.h>

namespace gr::zakotfs::test {
namespace {

struct Loopback {
    explicit Loopback(const LinkConfig& link)
        : encoder(packet_encoder::make(link)), synchronizer(burst_sync::make(link)),
          decoder(packet_decoder::make(link)) {
        gr::block_sptr modulator, demodulator;
        if (link.waveform == WaveformKind::zak) {
            modulator = zak_modulator::make(link);
            demodulator = zak_demodulator::make(link);
        } else {
            modulator = ofdm_framer::make(link);
            demodulator = ofdm_deframer::make(link);
        }
        const auto builder = burst_builder::make(link);
        const auto estimator = frame_estimator::make(link);
        const auto equalizer = frame_equalizer::make(link);
        const auto demapper = frame_demapper::make(link);
        graph->connect(encoder, 0, modulator, 0);
        graph->connect(modulator, 0, builder, 0);
        graph->connect(builder, 0, synchronizer, 0);
        graph->connect(synchronizer, 0, demodulator, 0);
        for (int port = 0; port < 2; ++port) {
            graph->connect(demodulator, port, estimator, port);
            graph->connect(demodulator, port, equalizer, port);
            graph->connect(demodulator, port, decoder, 1 + port);
            graph->connect(estimator, port, equalizer, 2 + port);
            graph->connect(equalizer, port, demapper, port);
        }
        graph->connect(demapper, 0, decoder, 0);
    }

    gr::top_block_sptr graph = gr::make_top_block("loopback");
    packet_encoder::sptr encoder;
    burst_sync::sptr synchronizer;
    packet_decoder::sptr decoder;
};

} // namespace

TEST_CASE("the pool runs each job once, on one worker at a time" * doctest::test_suite("threads")) {
    WorkerPool pool(4, "test");
    for (size_t count = 0; count < 200; ++count) {
        std::vector<int> runs(count);
        size_t jobs_of[4] = {};
        pool.run(count, [&](size_t worker, size_t job) {
            ++runs[job];
            ++jobs_of[worker];
        });
        CHECK(runs == std::vector<int>(count, 1));
        CHECK(jobs_of[0] + jobs_of[1] + jobs_of[2] + jobs_of[3] == count);
    }
}

TEST_CASE("a flowgraph with a threaded equalizer delivers all, while it is fed and watched" *
          doctest::test_suite("threads")) {
    for (NamedLink& link : varied_links()) {
        INFO(std::string(link.name));
        link.config.threads = 3;
        const Loopback loopback(link.config);
        loopback.graph->start();
        const unsigned packets = 6;
        for (unsigned n = 0; n < packets; ++n) {
            const std::vector<uint8_t> payload = random_bytes(900, n);
            loopback.encoder->send(pmt::make_dict(), payload);
            CHECK(loopback.encoder->pending() <= n + 1);
            CHECK(loopback.decoder->counts().packets <= n + 1);
            CHECK(loopback.synchronizer->counts().detections <= n + 1);
        }
        loopback.encoder->finish();
        loopback.graph->wait();
        CHECK(loopback.decoder->counts().packets == packets);
    }
}

} // namespace gr::zakotfs::test
