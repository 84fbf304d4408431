#include "core/simulation/frame_simulator.h"

#include "core/link/soft_demapper.h"
#include "core/require.h"
#include "core/simulation/later_channel.h"

#include <algorithm>
#include <bitset>
#include <ctime>
#include <utility>

namespace gr::zakotfs {
namespace {

// Receivers divide by the noise power, so a noiseless channel is said to be at 80 dB.
constexpr double least_noise = 1e-8;
constexpr std::array<int, 4> redundancy_versions = {0, 2, 3, 1};

/// Adds the thread's CPU time during its life to a sum.
class Stopwatch {
public:
    explicit Stopwatch(double& seconds) : d_seconds(seconds), d_start(now()) {}
    ~Stopwatch() { d_seconds += now() - d_start; }

private:
    static double now() {
        timespec time{};
        clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
        return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
    }

    double& d_seconds;
    double d_start;
};

ChannelConfig for_frames(ChannelConfig channel, const FrameLayout& layout) {
    channel.sample_rate = layout.sample_rate;
    channel.bandwidth = layout.bandwidth;
    channel.signal_power = 1;
    channel.array.antennas = layout.antennas;
    return channel;
}

} // namespace

FrameSimulator::FrameSimulator(const LinkConfig& link, const ChannelConfig& channel,
                               SimulationOptions options, std::shared_ptr<OwnStages> own)
    : d_link(link), d_options(options), d_own(std::move(own)),
      d_waveform(make_waveform(link, d_own.get())), d_layout(d_waveform->layout()),
      d_channel(for_frames(channel, d_layout)), d_source(*d_waveform, channel.seed),
      d_amplifier(channel.occupancy), d_filter(d_layout.sample_rate, channel.occupancy),
      d_fit(-(d_layout.lead / d_layout.sample_rate), d_layout.window / d_layout.sample_rate),
      d_meter(d_layout.duration / d_layout.sample_rate, d_layout.bandwidth),
      d_demodulator(d_waveform->demodulator()),
      d_estimator(options.true_channel ? nullptr
                                       : make_estimator(*d_waveform, timing(), d_own.get())),
      d_equalizer(make_equalizer(*d_waveform, timing(), d_own.get())),
      d_detector(d_own ? d_own->detector(*d_waveform, nullptr) : nullptr),
      d_drawn(d_layout.antennas), d_paths(d_layout.antennas),
      d_window(d_layout.antennas * d_layout.window), d_grid(d_layout.antennas * d_layout.grid),
      d_unfolded(d_layout.antennas * d_layout.unfolded), d_taps(d_layout.antennas * d_layout.taps),
      d_noises(d_layout.antennas), d_sent(d_layout.window), d_symbols(d_layout.data_symbols),
      d_variances(d_layout.data_symbols) {
    for (size_t antenna = 0; antenna < d_layout.antennas; ++antenna) {
        d_antennas.emplace_back(d_channel.array, antenna);
        d_front_ends.emplace_back(d_channel, antenna);
    }
    require(!channel.paths.empty(), "a channel needs a path");
    set_snr(channel.snr_db);
    for (const PathModel& path : channel.paths)
        d_filter.check(path);
    draw(0); // which refuses a track that is too fast to fit
    d_amplifier.configure(d_channel);
    if (channel.clock_ppm != 0) {
        d_clock.emplace(1, 1, channel.occupancy);
        d_clock->set_inputs_per_output(1 + channel.clock_ppm * 1e-6);
    }
    if (options.whole_bursts) {
        require(!options.true_channel && !(d_own && d_own->needs.true_taps),
                "with the synchronizer the true taps are not known; leave out the stage that "
                "takes them, or the faults that need whole bursts");
        d_passage.emplace(link, d_waveform);
    }
    if (options.neighbours) {
        d_neighbours.emplace(*d_waveform, ~channel.seed);
        d_other_window.resize(d_layout.window);
    }
}

void FrameSimulator::set_snr(double snr_db) {
    const auto noise = static_cast<float>(std::max(std::pow(10.0, -snr_db / 10), least_noise));
    require(std::isfinite(noise), "the SNR must be a number");
    d_channel.snr_db = snr_db;
    d_noise = d_thermal_noise = noise;
    for (FrontEnd& front_end : d_front_ends)
        front_end.configure(d_channel);
}

LabelledFrame FrameSimulator::observe(uint64_t frame, int mcs) {
    send(frame, mcs);
    find_true_taps(d_taps);
    return {d_source.payload(), d_source.bits(), d_source.symbols(), demodulate(), d_taps, d_noise};
}

float FrameSimulator::capacity(uint64_t frame) {
    draw(frame);
    return d_meter.measure(d_paths, 1 / d_thermal_noise);
}

float FrameSimulator::information(uint64_t frame) {
    d_source.send(frame, d_sent);
    cross_channel(frame);
    if (d_missed)
        return 0;
    equalize(estimate_channel());
    // The generalized mutual information (GMI) of Gaussian symbols, for a decoder that uses the
    // equalizer's variances. If those understate the true errors, they are first scaled up to
    // match.
    const Span<const Sample> sent = d_source.symbols();
    const size_t count = sent.size();
    float scale = 0;
    for (size_t i = 0; i < count; ++i) {
        d_variances[i] = std::clamp(d_variances[i], 1e-9F, 1e9F);
        scale += std::norm(d_symbols[i] - sent[i]) / d_variances[i];
    }
    scale = std::max(1.0F, scale / count);
    LogSum claimed;
    double nats = 0;
    for (size_t i = 0; i < count; ++i) {
        const float variance = scale * d_variances[i];
        claimed.add(1 + 1 / variance);
        nats +=
            std::norm(d_symbols[i]) / (1 + variance) - std::norm(d_symbols[i] - sent[i]) / variance;
    }
    const double bits = (claimed.bits() + nats / std::log(2.0)) / count;
    return bits > 0 ? static_cast<float>(bits) : 0;
}

bool FrameSimulator::fails(uint64_t frame, int mcs, Span<const Sample> interference) {
    return transmission_fails(frame, mcs, interference) && retransmissions_fail(frame, mcs);
}

bool FrameSimulator::retransmissions_fail(uint64_t frame, int mcs) {
    bool failed = true;
    while (failed && ++d_retransmission < d_options.transmissions)
        failed = transmission_fails(frame, mcs, {});
    d_retransmission = 0;
    return failed;
}

bool FrameSimulator::transmission_fails(uint64_t frame, int mcs, Span<const Sample> interference) {
    require(interference.empty() || d_options.transmissions == 1,
            "HARQ is simulated for one user alone");
    d_transmissions = d_retransmission + 1;
    d_block_begun &= d_retransmission > 0;
    require(interference.empty() || interference.size() == d_window.size(),
            "interference must fill one window for each antenna");
    const nr::TransportConfig transport = send(frame, mcs);
    for (size_t i = 0; i < interference.size(); ++i)
        d_window[i] += interference[i];
    d_llr.assign(transport.coded_bits, 0);
    d_decoded.assign(d_source.payload().size(), 0);
    if (d_missed)
        return true;
    const Stopwatch stopwatch(d_receiver_seconds);
    const ChannelEstimate channel = estimate_channel();
    if (d_detector) {
        d_detector->begin_burst();
        d_detector->detect(observation(), channel, transport.qm, d_llr);
    } else {
        equalize(channel);
        demap_frame({d_symbols, d_variances}, transport.qm, d_llr);
    }

    if (!d_decoder)
        d_decoder.emplace(*d_waveform, timing(), d_link.feedback_rounds, d_own.get());
    if (std::exchange(d_block_begun, true))
        d_decoder->begin_retransmission(transport.rv, d_source.scrambling());
    else
        d_decoder->begin(transport, d_source.scrambling());
    d_decoder->add_frame(d_llr, observation(), d_noise,
                         d_options.true_channel ? Span<const Sample>(d_taps) : Span<const Sample>(),
                         channel);
    return !d_decoder->finish(d_decoded) || wrong_bits() > 0;
}

FrameOutcome FrameSimulator::measure(uint64_t frame, int mcs, Span<const Sample> interference) {
    FrameOutcome outcome{};
    const bool failed = transmission_fails(frame, mcs, interference);
    for (size_t i = 0; i < d_llr.size(); ++i)
        outcome.uncoded_errors += (d_llr[i] < 0) != (d_source.bits()[i] != 0);
    if (!d_options.true_channel && !d_passage) {
        d_true_taps.resize(d_taps.size());
        find_true_taps(d_true_taps);
        for (size_t i = 0; i < d_taps.size(); ++i) {
            outcome.estimate_error += std::norm(d_taps[i] - d_true_taps[i]);
            outcome.tap_energy += std::norm(d_true_taps[i]);
        }
    }
    outcome.capacity = capacity(frame);
    outcome.failed = failed && retransmissions_fail(frame, mcs);
    outcome.missed = d_missed;
    outcome.transmissions = d_transmissions;
    outcome.bit_errors = wrong_bits();
    return outcome;
}

/// Leaves a coded frame in the window, as it arrives.
nr::TransportConfig FrameSimulator::send(uint64_t frame, int mcs) {
    auto transport =
        FramePayload(d_layout.data_symbols, nr::mcs(d_link.mcs_table, mcs, d_link.own_mcs))
            .transport;
    require(transport.payload_bits > 0, "a frame has no room for data beside the CRC");
    transport.rv = redundancy_versions[d_retransmission % redundancy_versions.size()];
    d_source.send(frame, transport, d_sent);
    cross_channel(frame);
    return transport;
}

void FrameSimulator::add_neighbours(uint64_t frame) {
    const size_t step = d_layout.step, window = d_layout.window;
    d_neighbours->send(2 * frame, d_other_window);
    for (size_t i = step; i < window; ++i)
        d_sent[i - step] += d_other_window[i];
    d_neighbours->send(2 * frame + 1, d_other_window);
    for (size_t i = step; i < window; ++i)
        d_sent[i] += d_other_window[i - step];
}

void FrameSimulator::draw(uint64_t frame) {
    for (const ArrayElement& antenna : d_antennas) {
        draw_paths(d_channel.paths, {d_channel.seed, frame}, d_drawn[antenna.index], {}, antenna);
        if (d_retransmission > 0)
            advance(d_drawn[antenna.index], static_cast<double>(d_layout.step) * harq_round_trip *
                                                d_retransmission / d_layout.sample_rate);
        d_fit.fit(d_drawn[antenna.index], d_paths[antenna.index]);
    }
}

void FrameSimulator::cross_channel(uint64_t frame) {
    if (d_neighbours)
        add_neighbours(frame);
    if (!d_passage)
        return cross(frame, d_sent, d_layout.lead, d_window);
    std::vector<Sample>& stream = d_passage->wrap(frame, d_sent);
    d_streams.resize(d_layout.antennas * stream.size());
    cross(frame, stream, d_passage->lead(), d_streams);
    const std::optional<float> noise = d_passage->unwrap(d_streams, d_window);
    d_missed = !noise;
    d_noise = noise.value_or(1);
}

/// Applies the emulator's stages, in its order, to samples that begin `lead` before the frame.
void FrameSimulator::cross(uint64_t frame, Span<Sample> sent, size_t lead, Span<Sample> received) {
    d_amplifier.apply(sent);
    draw(frame);
    // The filter counts time from the first sample, which differs from link to link.
    const double early = lead / d_layout.sample_rate;
    for (size_t antenna = 0; antenna < d_layout.antennas; ++antenna) {
        for (auto* paths : {&d_drawn[antenna].paths, &d_paths[antenna]})
            for (Path& path : *paths)
                path.gain *= std::polar(1.0, -two_pi * path.doppler * early);
        const Span<Sample> samples = received.subspan(antenna * sent.size(), sent.size());
        d_filter.set_paths(d_drawn[antenna], early);
        d_filter.apply(sent, samples);
        if (d_clock) {
            d_resampled.clear();
            d_clock->process(samples, d_resampled);
            d_clock->flush(d_resampled);
            // A slow clock pushes the last samples out, which are silent.
            d_resampled.resize(samples.size());
            std::copy(d_resampled.begin(), d_resampled.end(), samples.begin());
        }
        // The noise is also aligned with the frame's start, so that similar links see the same
        // noise.
        d_front_ends[antenna].restart(frame + (uint64_t{d_retransmission} << 48),
                                      (uint64_t{1} << 30) - lead);
        d_front_ends[antenna].apply(samples);
    }
}

Observation FrameSimulator::demodulate() {
    return demodulate_antennas(*d_demodulator, d_layout.antennas, d_window, d_grid, d_unfolded);
}

void FrameSimulator::find_true_taps(Span<Sample> taps) const {
    for (size_t antenna = 0; antenna < d_layout.antennas; ++antenna)
        d_waveform->true_taps(d_paths[antenna], observation().part(taps, antenna));
}

ChannelEstimate FrameSimulator::estimate_channel() {
    const Observation frame = demodulate();
    if (d_own && d_own->needs.true_taps) {
        d_true_taps.resize(d_taps.size());
        find_true_taps(d_true_taps);
        d_own->true_taps = d_true_taps;
    }
    if (d_options.true_channel) {
        find_true_taps(d_taps);
        std::fill(d_noises.begin(), d_noises.end(), d_noise);
    } else {
        d_estimator->begin_burst();
        d_estimator->estimate(frame, d_noise, d_taps, d_noises);
    }
    return {d_taps, d_noises};
}

void FrameSimulator::equalize(const ChannelEstimate& channel) {
    d_equalizer->begin_burst();
    zakotfs::equalize(*d_equalizer, observation(), channel, {d_symbols, d_variances});
}

uint32_t FrameSimulator::wrong_bits() const {
    uint32_t count = 0;
    for (size_t i = 0; i < d_decoded.size(); ++i)
        if (const unsigned difference = d_decoded[i] ^ d_source.payload()[i])
            count += std::bitset<8>(difference).count();
    return count;
}

} // namespace gr::zakotfs
