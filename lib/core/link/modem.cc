#include <gnuradio/zakotfs/core/modem.h>

#include "core/link/packet_codec.h"
#include "core/nr/mcs.h"
#include "core/require.h"
#include "core/sync/burst_builder.h"
#include "core/sync/burst_synchronizer.h"
#include "core/waveforms/frugal_equalizer.h"

namespace gr::zakotfs {

struct Transmitter::Stages {
    explicit Stages(const LinkConfig& link)
        : header{air_interface_version, link.waveform, link.mcs_table, link.mcs, 0, 0,
                 link.own_mcs},
          waveform(make_waveform(link)), encoder(waveform->layout().data_symbols),
          modulator(waveform->modulator()), builder(link, waveform->layout()),
          symbols(waveform->layout().data_symbols), window(waveform->layout().window) {}

    Header header;
    std::shared_ptr<const Waveform> waveform;
    PacketEncoder encoder;
    std::unique_ptr<FrameModulator> modulator;
    BurstBuilder builder;
    AlignedVector<Sample> symbols;
    AlignedVector<Sample> window;
};

Transmitter::Transmitter(const LinkConfig& link) : d_stages(std::make_unique<Stages>(link)) {}
Transmitter::~Transmitter() = default;

void Transmitter::send(Span<const uint8_t> payload, uint16_t sequence, std::vector<Sample>& out) {
    Stages& at = *d_stages;
    at.header.length = payload.size();
    at.header.sequence = sequence;
    at.encoder.begin(at.header, payload);
    at.builder.begin(at.header);
    while (!at.builder.complete()) {
        at.encoder.next_frame(at.symbols);
        at.modulator->modulate(at.symbols, at.window);
        at.builder.add_frame(at.window, out);
    }
}

struct Receiver::Stages {
    Stages(const LinkConfig& link, std::shared_ptr<OwnStages> given)
        : own(std::move(given)), waveform(make_waveform(link, own.get())),
          layout(waveform->layout()), synchronizer(link, *waveform),
          demodulator(waveform->demodulator()),
          estimator(make_estimator(*waveform, Timing::acquired, own.get())),
          detector(make_detector(*waveform, Timing::acquired, own.get())),
          decoder(*waveform, link.feedback_rounds, own.get()),
          window(layout.antennas * layout.window), grid(layout.antennas * layout.grid),
          unfolded(layout.antennas * layout.unfolded), taps(layout.antennas * layout.taps),
          llr(8 * layout.data_symbols), noises(layout.antennas) {}

    void drain(std::vector<Packet>& packets) {
        while (synchronizer.next_frame(window)) {
            const BurstInfo& burst = synchronizer.burst();
            const nr::Mcs mcs = nr::mcs(burst.mcs_table, burst.mcs, burst.own_mcs);
            if (synchronizer.frame_index() == 0) {
                estimator->begin_burst();
                detector->begin_burst();
                detector->set_required_sinr(required_sinr(mcs));
                decoder.begin(burst);
            }
            const Observation frame =
                demodulate_antennas(*demodulator, layout.antennas, window, grid, unfolded);
            estimator->estimate(frame, burst.noise, taps, noises);
            detector->detect(frame, {taps, noises}, mcs.qm,
                             {llr.data(), mcs.qm * layout.data_symbols});
            if (!decoder.add_frame(llr, frame, {taps, noises}))
                continue;
            const Span<const uint8_t> payload = decoder.finish();
            ++(payload.empty() ? crc_failures : delivered);
            if (!payload.empty() || keeps_failures)
                packets.push_back({{payload.begin(), payload.end()}, burst});
        }
    }

    std::shared_ptr<OwnStages> own;
    std::shared_ptr<const Waveform> waveform;
    FrameLayout layout;
    BurstSynchronizer synchronizer;
    std::unique_ptr<FrameDemodulator> demodulator;
    std::unique_ptr<ArrayEstimator> estimator;
    std::unique_ptr<Detector> detector;
    PacketDecoder decoder;
    AlignedVector<Sample> window, grid, unfolded, taps;
    AlignedVector<float> llr, noises;
    uint64_t crc_failures = 0, delivered = 0;
    bool keeps_failures = false;
};

Receiver::Receiver(const LinkConfig& link) : Receiver(link, nullptr) {}
Receiver::Receiver(const LinkConfig& link, std::shared_ptr<OwnStages> own)
    : d_stages(std::make_unique<Stages>(link, std::move(own))) {}
Receiver::~Receiver() = default;

void Receiver::push(Span<const Sample> samples, std::vector<Packet>& packets) {
    push_antennas({&samples, 1}, packets);
}

void Receiver::push_antennas(Span<const Span<const Sample>> antennas,
                             std::vector<Packet>& packets) {
    require(antennas.size() == d_stages->layout.antennas,
            "a receiver needs samples from each of the link's antennas");
    for (const Span<const Sample> samples : antennas)
        require(samples.size() == antennas[0].size(), "all antennas must bring as many samples");
    for (size_t taken = 0; taken < antennas[0].size();) {
        taken += d_stages->synchronizer.push(antennas, taken);
        d_stages->drain(packets);
    }
}

void Receiver::finish(std::vector<Packet>& packets) {
    d_stages->synchronizer.finish();
    d_stages->drain(packets);
}

void Receiver::keep_failures() { d_stages->keeps_failures = true; }

ReceiverCounts Receiver::counts() const {
    ReceiverCounts counts = d_stages->synchronizer.counts();
    counts.crc_failures = d_stages->crc_failures;
    counts.packets = d_stages->delivered;
    return counts;
}

} // namespace gr::zakotfs
